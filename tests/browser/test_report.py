"""Reports, opened as files with the network off."""

import pytest

import lenski_sim as ls
from tests.browser.driver import PHONE
from tests.explorer.helpers import LABEL, reported, small_posterior

CHARTS = ("fitness", "muller", "contenders")


def open_report(user, folder):
    if not (folder / "report.html").exists():
        reported(folder)
    user.page.context.set_offline(True)
    user.open((folder / "report.html").as_uri())
    return user.page


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return folder, ls.simulate(
        ls.preset(), "branching", days=1500, replicates=3, seed=1, out=folder
    )


def test_a_click_on_a_mutation_tells_its_story(user, run):
    page, events = open_report(user, run[0]), run[1].events.query("replicate == 0")
    kills = events.query("event == 'kill'")
    won = events[(events["event"] == "establishment") & events["id"].isin(kills["killer"])].iloc[-1]
    page.mouse.click(*user.place("contenders", won["day"], won["effect"]))
    user.expect("#story h3").to_contain_text(f"Mutation {won['id']} ")
    victim = kills[kills["killer"] == won["id"]]["victim"].iloc[0]
    for words in ("arrived in the lineage of", f"killed {victim} ", "was established"):
        user.expect("#story").to_contain_text(words)
    assert all(user.marks(chart, "chosen") for chart in CHARTS)

    page.locator("#story").get_by_role("button", name=str(victim), exact=True).click()
    user.expect("#story").to_contain_text(f"was killed by {won['id']} ")
    page.get_by_text("Zoom to its life").click()
    first, last = user.days("muller")
    assert first < kills.set_index("victim")["day"][victim] < last < first + 1400

    page.click("#all-days")
    page.mouse.click(*user.place("muller", won["day"], 0.01))
    # The band is the winner's or a descendant's, and its story replaces the victim's.
    user.expect("#story").not_to_contain_text("was killed by")
    user.expect("#story").to_contain_text("arrived in the lineage of")


def test_a_drag_zooms_all_charts_and_the_table(user, run):
    page, events = open_report(user, run[0]), run[1].events.query("replicate == 2")
    page.select_option("#replicate", label="Replicate 2")
    user.expect("#event-count").to_contain_text(f"{len(events)} of {len(events)} ")
    user.drag(*(user.place("muller", day, 0.5) for day in (300, 900)))
    page.mouse.up()
    user.expect("#first-day").not_to_have_value("0")
    first, last = window = user.days("muller")
    assert window == pytest.approx([300, 900], abs=10)
    assert [user.days(chart) for chart in CHARTS] == [window] * 3
    user.expect("#events tbody tr").to_have_count(int(events["day"].between(first, last).sum()))


def test_a_click_on_a_trajectory_selects_that_replicate(user, run):
    page, fitness = open_report(user, run[0]), run[1].fitness
    others = [fitness[0], fitness[2], fitness.mean(axis=0)]
    day = 50 + abs(fitness[1] - others).min(axis=0)[50:-50].argmax()
    page.mouse.click(*user.place("fitness", day, fitness[1, day]))
    user.expect("#replicate").to_have_value("branching.1")


def test_a_run_fits_a_phone(user, run):
    user.page.set_viewport_size(PHONE)
    open_report(user, run[0])
    user.assert_fits()


def test_labels_stay_text_in_a_run(user, tmp_path):
    def script(sim):
        yield sim.at(5)
        sim.bus.publish(type(LABEL, (ls.Event,), {})(replicate=0, day=5))

    folder = tmp_path / "<b onclick=alert(1)>"
    ls.simulate(ls.preset(), "branching", days=10, events="all", processes=[script], out=folder)
    open_report(user, folder)
    user.expect("h1").to_have_text(folder.name)
    user.expect("#events").to_contain_text(LABEL)


def test_labels_stay_text_in_a_sweep(user, tmp_path):
    models = {LABEL: ls.preset(), "plain": ls.preset(mu=3)}
    settings = {"days": 200, "replicates": 3, "seed": 1, "out": tmp_path}
    sweep = ls.sweep(models, "thinning", reduce=lambda done: {LABEL: done.fitness[99]}, **settings)
    page = open_report(user, tmp_path)
    page.select_option("#choice-0-0", label=LABEL)
    point = user.marks("figure-0-0", "points")[0]
    assert point["y"] == pytest.approx(sweep.summary[LABEL][:3].mean())
    user.assert_tip("figure-0-0", point, f"model {LABEL}:")
    user.expect("table").to_contain_text(LABEL)
    page.set_viewport_size(PHONE)
    user.assert_fits()


def test_labels_stay_text_in_a_posterior(user, tmp_path):
    small_posterior(tmp_path)
    page = open_report(user, tmp_path)
    user.expect("table >> nth=2").to_contain_text(LABEL)
    user.assert_tip("figure-4-0", user.marks("figure-4-0", "points")[0], LABEL)
    page.set_viewport_size(PHONE)
    user.assert_fits()
