"""The live page, served by the real command."""

import io
import urllib.parse

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lenski_sim as ls
from tests.browser import driver
from tests.explorer.helpers import LABEL, assert_follows

SMALL = "?days=600&replicates=3"


@pytest.fixture(scope="module")
def url():
    with driver.explorer() as address:
        yield address


def settings(page):
    return dict(urllib.parse.parse_qsl(urllib.parse.urlsplit(page.url).query))


def curves(user):
    return {line["tip"]: line for line in user.marks("fitness", "lines")}


def upload(page, name, content):
    page.set_input_files("#upload", {"name": name, "mimeType": "text/csv", "buffer": content})


def test_a_slider_redraws_and_the_address_gives_the_same_view_again(user, url):
    page = user.page
    user.open(url + SMALL)
    with user.redrawing():
        user.hold_slider("Ub", 0.5)
        page.mouse.up()
    with user.redrawing():
        page.click("#new-seed")
    with user.redrawing():
        page.check("[value=thinning]")
    with user.redrawing():
        page.select_option("#replicate", "thinning.2")
    mu, seed = float(settings(page)["mu"]), int(settings(page)["seed"])
    assert 1 < mu == pytest.approx(float(page.input_value("#set-Ub")) * 5e6 * np.log2(100))
    for name in ("branching", "thinning"):
        runs = ls.simulate(ls.preset(mu=mu), name, days=600, replicates=3, seed=seed)
        assert_follows(curves(user)[f"{name.title()}, mean"], runs.fitness.mean(axis=0))

    before = curves(user), user.marks("contenders", "points"), page.input_value("#replicate")
    user.open(page.url)
    after = curves(user), user.marks("contenders", "points"), page.input_value("#replicate")
    assert after == before


def test_fields_take_numbers_as_people_type_them(user, url):
    user.open(f"{url}{SMALL}&founders=10000&dilution=1024")
    sliders = {name: user.page.input_value(f"#slide-{name}") for name in ("founders", "dilution")}
    user.open(url + SMALL)
    for name, text in {"founders": "10^4", "dilution": "1:1024", "days": "1,500"}.items():
        with user.redrawing():
            user.type(f"#set-{name}", text)
    expected = {"founders": "10000", "dilution": "1024", "days": "1500"}
    assert expected.items() <= settings(user.page).items()
    assert {name: user.page.input_value(f"#slide-{name}") for name in sliders} == sliders

    user.type("#last-day", "1,200")
    user.expect("#last-day").to_have_value("1200")
    user.type("#first-day", "soon")
    user.expect("#problem").to_contain_text("a day must be a number")
    assert user.days("muller") == [0, 1200]


def test_a_smaller_flask_keeps_the_rate_per_cell_and_back_undoes_it(user, url):
    page = user.page
    user.open(f"{url}{SMALL}&mu=5")
    usual, Ub = curves(user)["Branching, mean"], page.input_value("#set-Ub")
    page.click("#pin")
    with user.redrawing():
        user.type("#set-founders", "5e3")
    assert (float(settings(page)["mu"]), page.input_value("#set-Ub")) == (0.005, Ub)
    pinned = next(line for tip, line in curves(user).items() if "N 5e6" in tip)
    assert curves(user)["Branching, mean"]["y"][-1] < pinned["y"][-1] == usual["y"][-1]
    with user.redrawing():
        page.select_option("#set-preset", "ltee-fixed")
    assert float(settings(page)["mu"]) == pytest.approx(ls.preset("ltee-fixed").mu / 1000)
    assert settings(page)["founders"] == "5000"
    for _ in range(2):
        with user.redrawing():
            page.go_back()
    assert (settings(page)["mu"], page.input_value("#set-founders")) == ("5", "5e6")
    page.click("#unpin")
    assert [
        line["y"] for tip, line in curves(user).items() if "mean" in tip or "Pinned" in tip
    ] == [usual["y"]]
    page.set_viewport_size(driver.PHONE)
    user.assert_fits()
    page.wait_for_function(
        "(e) => e.scrollWidth <= e.clientWidth", arg=page.query_selector("#overview .scrolls")
    )


def test_a_fixed_mutations_band_goes_on_to_the_last_day(user, url):
    user.open(url)
    fixed = {
        point["key"] for point in user.marks("contenders", "points") if point["shape"] == "circle"
    }
    bands = [band for band in user.marks("muller", "areas") if band["key"] in fixed]
    assert {max(band["x"]) for band in bands} == {7600}
    user.page.mouse.click(*user.place("muller", 3000, 0.5))
    user.expect("#story").to_contain_text("Mutation")
    assert user.in_chart(
        "muller", "view.model.document.get_model_by_name('areas').selected.is_empty()"
    )
    counts = {line["tip"]: line["y"][-1] for line in user.marks("mutations", "lines")}
    assert len(fixed) == counts["Fixed"] <= counts["In a cell, on average"] < len(fixed) + 5


def test_the_page_goes_on_after_bad_values_and_a_job_too_large(user, url):
    user.open(f"{url}?{urllib.parse.urlencode({'preset': LABEL})}")
    user.expect("#problem").to_contain_text(f"there is no preset '{LABEL}'")
    user.type("#set-s", "much")
    user.expect("#problem").to_contain_text("“s, selection coefficient” must be a number")
    user.type("#set-s", 0.02 * np.log(2))
    user.type("#set-replicates", 5000)
    user.expect("#problem pre").to_contain_text("--phi 0.02 --strategy branching --days 7600")
    with user.redrawing():
        user.type("#set-replicates", 2)
    user.expect("#problem").to_be_hidden()
    user.expect("#replicate option").to_have_count(2)


def test_long_work_shows_its_progress_and_can_be_stopped(user, url):
    user.open(f"{url}?mu=300&replicates=200&days=15000", until="#working progress[value]")
    user.page.click("#stop")
    user.expect("#problem").to_contain_text("Stopped")
    user.expect("#working").to_be_hidden()
    assert curves(user) == {}
    with user.redrawing():
        user.type("#set-days", 5)
    user.expect("#replicate option").to_have_count(200)


def test_an_upload_is_drawn_with_its_labels_as_text_and_a_bad_one_is_explained(user, url):
    page = user.page
    user.open(url + SMALL)
    upload(page, "photo.csv", b"\x89PNG\r\n\x1a\n\0\0\0")
    user.expect("#problem").to_contain_text("photo.csv")

    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [("population", "when", "fitness"), (LABEL, 0, 1), (LABEL, 300, 1.9)]:
        book.active.append(row)
    book.save(file)
    upload(page, "<i>assays.xlsx", file.getvalue())
    user.expect("#problem").to_contain_text("“Time”")
    user.type("#option-time", "when")
    user.expect("#problem").to_contain_text("“Unit”")
    with user.redrawing():
        user.type("#option-unit", "days")
    points = user.marks("fitness", "points")
    assert [(point["x"], point["y"]) for point in points] == [(0, 1), (300, 1.9)]
    user.assert_tip("fitness", points[1], f"{LABEL}: fitness 1.9")
    for place in ("#fitness .legend", "#notices", "#set-data"):
        user.expect(place).to_contain_text("<i>assays.xlsx")


def test_two_columns_can_name_the_populations_of_an_upload(user, url):
    user.open(url + SMALL)
    rows = [
        f"{medium},{flask},{day},1.{day}" for medium in "ab" for flask in "12" for day in (0, 9)
    ]
    with user.redrawing():
        upload(user.page, "assays.csv", "\n".join(["salt,line,day,w", *rows]).encode())
    user.expect("#notices").to_contain_text("each of 'salt', 'line'")
    user.page.click("#read-options summary")
    with user.redrawing():
        user.type("#option-population", "salt, line")
    user.expect("#notices").to_contain_text("8 values of 4 population(s)")


def test_the_buttons_give_the_csv_the_script_and_a_report_that_opens(user, url, tmp_path):
    page = user.page
    user.open(f"{url}{SMALL}&q=2")
    shown = curves(user)
    for button in ("CSV", "Python script", "Report"):
        with page.expect_download() as waiting:
            page.get_by_role("button", name=button).click()
        waiting.value.save_as(tmp_path / waiting.value.suggested_filename)
    table = pd.read_csv(tmp_path / "fitness.csv")
    assert_follows(shown["Replicate 2"], table.query("replicate == 2")["fitness"].to_numpy())
    assert "ls.preset('ltee-exponential', q=2)" in (tmp_path / "view.py").read_text()
    user.open((tmp_path / "report.html").as_uri())
    assert curves(user) == shown
