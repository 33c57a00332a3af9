"""Each scenario runs, at a small size, and shows what it claims to."""

import re
import runpy

import matplotlib.pyplot as plt
import numpy as np
import pytest

from tests.support import ROOT, SIGMAS, assert_mean


@pytest.fixture
def scenario(tmp_path, monkeypatch, capsys):
    def run(name, **size):
        runpy.run_path(ROOT / "scenarios" / f"{name}.py")["main"](**size)
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    yield run
    plt.close("all")


def numbers_after(start, text):
    line = re.search(f"^ *{start}(.*)", text, re.MULTILINE)[1]
    return [float(number) for number in re.findall(r"\d+(?:\.\d+)?", line)]


def test_three_strategies(scenario):
    text = scenario("three_strategies", days=1000, replicates=20)
    assert numbers_after("thinning", text)[0] < numbers_after("cannings", text)[0]
    assert numbers_after("thinning", text)[3] == 0 < numbers_after("gerrish-lenski", text)[3]


def test_kill_log(scenario):
    assert "was killed by" in scenario("kill_log", days=1500)


def test_custom_observer(scenario):
    text = scenario("custom_observer", days=3000, replicates=20)
    assert numbers_after("Winners", text) < numbers_after("later", text)


def test_custom_process(scenario):
    *_, last_winner, stop, _ = scenario("custom_process", goal=1.3).splitlines()
    day, _, fitness = numbers_after("Day", last_winner)
    assert fitness >= 1.3
    assert stop == f"Stopped on day {day:.0f}."


def test_wright_fisher_is_linear_where_cannings_is_concave(scenario):
    text = scenario("wright_fisher", days=6000, replicates=6)
    (early, late), cannings = numbers_after("WrightFisher", text), numbers_after("cannings", text)
    # Each half has about 37 sweeps in each of 6 replicates, so a ratio's error is under 0.1.
    assert late / early == pytest.approx(1, abs=0.25)
    assert cannings[1] / cannings[0] < 0.9


def test_best_dilution(scenario):
    text = scenario("best_dilution", days=150, replicates=6, flask=5e7)
    assert numbers_after("The fastest by days: 1:", text)[0] not in (2, 1_000_000)


def test_marker_divergence(scenario, tmp_path):
    assert "4 of 4 passed" in scenario("marker_divergence", days=200, replicates=4)
    assert (tmp_path / "markers.png").exists()


def test_a_mutator_wins_far_more_often_than_a_neutral_marker_would(scenario):
    _, won, _ = numbers_after("From", scenario("mutator", days=150, replicates=12))
    assert won >= 2


def test_replay(scenario):
    shares = re.findall(r"wins (\d+)%", scenario("replay", replays=30, every=10))
    assert 10 < int(shares[0]) < 90 < int(shares[-1])


def test_hitchhikers(scenario):
    text = scenario("hitchhikers", generations=2000, replicates=1, neutral_rate=1e-4)
    drivers, _, total, measured = numbers_after("2,000", text)
    assert 2 < drivers <= total
    assert measured == 7.3


def test_fixed_transfer_time(scenario):
    text = scenario("fixed_transfer_time", days=3000, replicates=48)
    full, fixed = numbers_after("full flask", text), numbers_after("fixed time", text)
    assert full[0] < fixed[0]
    assert full[1] < fixed[1]


@pytest.mark.usefixtures("in_a_hurry")
@pytest.mark.filterwarnings("ignore::lenski_sim.LenskiWarning")
def test_inference(scenario):
    text = scenario("inference", generations=660, populations=2, simulations=200)
    _, low, high = numbers_after("The first", text)
    # One data set cannot test the band's coverage: an early large mutant overshoots it.
    assert 1 <= low < min(high, numbers_after("The populations", text)[0])


def test_a_slow_ramp_rescues_more(scenario):
    text = scenario("antibiotic_ramp", replicates=6)
    quick, slow = (numbers_after(f"Full dose on day {day}:", text)[0] for day in (10, 80))
    assert quick < 3 < slow


def test_two_ecotypes_stay_near_their_balance(scenario):
    _, *shares = numbers_after("Scavengers", scenario("two_ecotypes", days=300))
    assert_mean(shares, 30)
    assert max(shares) < 100


def test_long_spells_of_one_sugar_give_wider_swings(scenario):
    text = scenario("alternating_environments", replicates=4)
    (_, low, high), (_, lower, higher) = (numbers_after(f"{n}-day", text) for n in (1, 200))
    assert high - low < higher - lower


def test_migrants_keep_resistance_in_the_clean_flask(scenario):
    text = scenario("migration", days=60)
    (treated, few), (_, many) = (numbers_after(f"{n} migrants", text) for n in ("1,000", "30,000"))
    assert 0 < few < many < treated


def test_populations_share_more_genes_than_chance_would_give(scenario):
    shared, by_chance = numbers_after("Two populations", scenario("parallel_evolution", days=300))
    assert shared > 5 * by_chance


def test_the_commonest_path_begins_with_a_large_step(scenario):
    path = scenario("landscape", replicates=12).partition(":")[0].split(" → ")
    assert sorted(path) == sorted("rtsgp")
    assert path[0] in "ts"


def test_barcodes_tell_the_effects_of_the_leaders(scenario):
    lines = scenario("barcodes", barcodes=300).splitlines()
    _, from_reads, true = np.transpose([numbers_after("Barcode", line) for line in lines])
    # Once a leader fills the flask, wrong reads prop up the rest, which lowers all slopes alike.
    assert np.diff(from_reads) == pytest.approx(np.diff(true), abs=0.1 * true[0])
    assert (from_reads > 0).all()
    assert (from_reads < 1.1 * true).all()


def test_rescue_falls_with_the_dose_as_the_theory_says(scenario):
    text = scenario("rescue_by_dose", replicates=150)
    assert numbers_after("At 0.5 times", text) == [100]
    assert numbers_after("At 16 times", text) == [0]
    for dose in (2, 4):
        # Each founder divides 1 ÷ (death − 1) times, and a mutant's line lives with 1 − its death.
        death, resistant = (2 * x**2 / (x**2 + 1) for x in (dose, dose / 12))
        rescue = 1 - np.exp(-2 * 2e-6 * 1e5 / (death - 1) * (1 - resistant))
        error = SIGMAS * np.sqrt(rescue * (1 - rescue) / 150)
        assert numbers_after(f"At {dose} times", text)[0] / 100 == pytest.approx(rescue, abs=error)


def test_the_lag_evolves_to_just_beyond_the_pulse(scenario):
    text = scenario("tolerance_by_lag")
    for hours in (3, 5, 8):
        assert hours <= numbers_after(f"Under pulses of {hours}", text)[0] < 1.1 * hours


def test_a_trade_off_gives_coexistence_only_with_unequal_yields(scenario):
    text = scenario("lag_growth_trade_off")
    assert numbers_after("Unequal", text) == pytest.approx([41.7] * 3, abs=1)
    assert max(numbers_after("Equal", text)) < 1
