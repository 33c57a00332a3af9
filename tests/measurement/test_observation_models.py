"""Each kind of data is summarised alike, whether it is real or simulated."""

import numpy as np
import pandas as pd
import pytest

import lenski_sim as ls
from lenski_sim.facade import implementation
from lenski_sim.measurement.allele_trajectories import AlleleProbe, decoded, encoded
from lenski_sim.measurement.readings import Readings
from tests.inference.support import data_of
from tests.support import assert_mean, assert_same_mean

MODEL = ls.preset(founders=10_000)
DAYS = [10, 20, 30, 40]
COURSES = {
    "sweeps": [0.08, 0.5, 0.7, 0.95],
    "is lost": [0.2, 0.4, 0.3, 0.04],
    "is seen once": [0, 0.6, 0.1, 0],
    "stays rare": [0.1, 0.15, 0.1, 0.19],
}


def long(courses, **more):
    rows = [
        {"population": "a", "day": day, "mutation": name, "frequency": value, **more}
        for name, course in courses.items()
        for day, value in zip(DAYS, course, strict=True)
    ]
    return pd.DataFrame(rows)


def summaries_of(table, **options):
    data = data_of(MODEL, frequencies=table, **options)
    return {name: float(x[0]) for name, x in data.pooled(data.summaries[None]).items()}


def test_the_filter_of_detection_and_the_summaries_by_hand():
    found = summaries_of(long(COURSES))
    assert list(found.values())[:4] == pytest.approx([0.2, 0.9, 1.0, 1.0])
    assert list(found.items())[4:] == [
        ("mutations detected", pytest.approx(2)),
        ("mutations detected and lost again", pytest.approx(1)),
        ("sweeps past one half", pytest.approx(1)),
        ("heterozygosity, summed over mutations", pytest.approx((0.32 + 0.98 + 0.84) / 4)),
        ("heterozygosity of the most even site", pytest.approx((0.32 + 0.5 + 0.42) / 4)),
        ("largest rise between samples", pytest.approx((0.2 + 0.5 + 0.2 + 0.3) / 4)),
        ("largest fall between samples", pytest.approx((0.1 + 0.3) / 4)),
    ]
    lenient = summaries_of(long(COURSES), detection=ls.Detection(frequency=0.15, samples=1))
    assert lenient["mutations detected"] == pytest.approx(4)


def test_a_simulated_population_that_is_read_deeply_has_the_summaries_of_its_table():
    data = data_of(MODEL, frequencies=long(COURSES, depth=10**12))
    table, probe = data.tables["frequencies"], AlleleProbe(DAYS, 0.04)
    truth = np.array(list(COURSES.values())) + 0.001  # Clear of the thresholds.
    rows = [[encoded(DAYS, truth), 4, 4, 4, 4], [encoded(DAYS, truth[:0]), 0, 0, 0, 0]]
    readings = Readings(
        pd.DataFrame([*rows, [None, *[np.nan] * 4]], columns=probe.columns), np.arange(3)
    )
    full, empty, dead = table.simulated_summaries(
        readings, 0, np.zeros(3), np.random.default_rng(0)
    )
    assert full == pytest.approx(data.summaries[0], abs=0.005)
    assert (empty.any(), np.isnan(dead).all()) == (False, True)


@pytest.mark.parametrize(("stated", "inferred"), [(20, 0), (np.nan, 20)])
def test_reads_are_binomial_at_the_stated_depth_or_at_the_inferred_one(stated, inferred):
    table = data_of(MODEL, frequencies=long(COURSES, depth=stated)).tables["frequencies"]
    assert (table.noise_range is None) == (inferred == 0)
    row = [encoded(DAYS, np.full((1, 4), 0.5)), 1, 1, 1, 1]
    readings = Readings(
        pd.DataFrame([row], columns=AlleleProbe(DAYS, 0.04).columns), np.zeros(2000, int)
    )
    found = table.simulated_summaries(
        readings, 0, np.full(2000, inferred), np.random.default_rng(0)
    )
    assert_mean((found[:, 0] ** 2 - 0.5) ** 2, 0.25 / 20)


def test_a_site_that_was_not_read_is_no_loss_and_one_below_the_callers_threshold_is():
    table = ls.read_frequencies(long(COURSES, depth=100))
    is_gap = (table["mutation"] == "sweeps") & (table["day"] == 30)
    between = summaries_of(table.assign(frequency=table["frequency"].mask(is_gap, 0.725)))
    assert summaries_of(table[~is_gap]) == pytest.approx(between)
    assert summaries_of(table.assign(depth=table["depth"].mask(is_gap, 3))) == pytest.approx(
        between
    )
    censored = summaries_of(table.assign(frequency=table["frequency"].mask(is_gap)))
    assert list(censored.values())[2] == pytest.approx(0.3)


def test_a_population_without_mutations_is_data(tmp_path):
    nothing = long({None: [0] * 4}).assign(population="b")
    pd.concat([long(COURSES), nothing]).to_csv(path := tmp_path / "reads.csv", index=False)
    ls.read_frequencies(path).to_csv(again := tmp_path / "again.csv", index=False)
    for source in (path, again):
        data = data_of(MODEL, frequencies=source)
        assert data.populations == ["a", "b"]
        assert not data.summaries[1].any()


def test_populations_that_only_the_assays_have_are_not_taken_for_empty_in_silence():
    assays = pd.DataFrame(
        {"population": [*"aaaabbbb"], "day": DAYS * 2, "fitness": np.linspace(1, 1.2, 8)}
    )
    with pytest.warns(ls.LenskiWarning, match="'b' of `fitness`.*taken as not sequenced"):
        data = data_of(MODEL, fitness=assays, frequencies=long(COURSES))
    assert np.isnan(data.summaries[1, data.columns[1]]).all()


def test_added_neutral_mutations_have_the_frequencies_of_simulated_ones():
    def summed(replicate, added):
        model = ls.preset(founders=10_000, mu=2, phi=0.06, neutral_rate=0.005 - added)
        sim = ls.Simulation(model, "cannings", seed=1 + bool(added), replicate=replicate)
        recording = AlleleProbe([50, 100], 0.04).start(implementation(sim), added)
        for day in (50, 100):
            sim.run(50)
            recording.look(day)
        found = decoded(recording.readings()["allele frequencies above 0.04"], [50, 100])
        return np.sum(found * (found > 0.1), axis=0, dtype=float)

    simulated, added = (np.array([summed(k, rate) for k in range(80)]) for rate in (0, 0.005))
    for column in (0, 1):
        assert_same_mean(added[:, column], simulated[:, column])


def test_populations_may_have_their_own_times_and_gaps():
    days, lines = [10, 20, 30, 40, 20, 40], [*"aaaabb"]
    logs = np.array([0.1, 0.2, 0.3, 0.5, 0.15, 0.35])
    table = pd.DataFrame({"population": lines, "day": days, "fitness": np.exp(logs)})
    data = data_of(MODEL, fitness=table)
    assert data.designs == [[0], [1]]
    assert data.summaries[1] == pytest.approx([np.nan, 0.15, np.nan, 0.35, np.nan], nan_ok=True)
