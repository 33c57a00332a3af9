"""The scenario that reproduces the paper, at a small size."""

import contextlib
import io
import math
import re

import pandas as pd
import pytest
from matplotlib.image import imread

from scenarios import paper
from tests.comparisons import CANNINGS_TABLE, HEURISTICS_TABLE
from tests.support import ROOT, SIGMAS, assert_mean

#: Shares of polymorphic days are so skewed that a dozen runs give no usable standard error.
REPLICATES = 48

#: Where we depart from the paper, and the value to expect instead, as rounded.
DEPARTURES = {
    "Days in 50,000 generations": "7525.7",
    "Fixed: mu with thinning, in Table 1": "0.2360",
    "Fixed: the same, from our unrounded Gamma": "0.240",
    "Fixed: pole of mu": "0.0953",
    "Fixed: least phi, in the caption of Fig. 5": "0.0953",
    "Exp(1): least first effect (0.14 to 0.15)": "0.134",
    "Exp(1): mu at a first effect of 0.15": "0.71",
    "Exp(1): phi at a first effect of 0.15": "0.0378",
    "Offspring variance that survival 4s implies": "3.32",
}


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    out = tmp_path_factory.mktemp("paper") / "new" / "figures"
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        numbers, _ = paper.main(REPLICATES, out, workers=1)
    return {number.name: number for number in numbers}, printed.getvalue(), out


def test_calculated_numbers_round_to_the_papers_but_for_the_known_departures(scenario):
    numbers, printed, _ = scenario
    lines = {line[:49].strip(): line for line in printed.splitlines()}
    calculated = [name for name in numbers if not name.startswith("Fig.")]
    assert {name for name in calculated if lines[name].endswith("differs")} == set(DEPARTURES)
    for name, expected in DEPARTURES.items():
        assert paper.Number(name, expected, numbers[name].ours).agrees(), name


def test_simulated_numbers_are_within_the_noise_of_the_papers(scenario):
    numbers, _, _ = scenario
    simulated = {name: number for name, number in numbers.items() if name.startswith("Fig.")}
    # We do not reproduce the paper's 27. The independent simulation gives 25.4 too.
    established = simulated.pop("Fig. 7: established")
    assert_mean(established.ours, HEURISTICS_TABLE["thinning"][-1], expected_error=0.03, slack=0.05)
    # Most runs have no such day, so these few give no standard error to go by.
    assert simulated.pop("Fig. 8: % of days with 4 or more").ours.mean() < 0.2
    assert len(simulated) == 10
    assert [name for name, number in simulated.items() if not number.agrees(SIGMAS)] == []


@pytest.mark.parametrize(
    ("name", "fitness", "sd"),
    [
        ("Fig. 4", *CANNINGS_TABLE["ltee-fixed-uncorrected"][2:4]),
        ("Fig. 6", *CANNINGS_TABLE["ltee-fixed"][2:4]),
        ("Fig. 7", HEURISTICS_TABLE["thinning"][1], 0.009),
        ("Fig. 8", *CANNINGS_TABLE["ltee-exponential"][2:4]),
        ("Fig. 9", HEURISTICS_TABLE["gerrish-lenski"][1], 0.026),
    ],
)
def test_final_fitness_is_that_of_an_independent_simulation(scenario, name, fitness, sd):
    _, printed, _ = scenario
    gap = re.search(rf"^{name} .* (\S+) ± \S+ +\S+ ± \S+$", printed, re.MULTILINE)[1]
    tolerance = SIGMAS * sd * math.sqrt(1 / REPLICATES + 1 / 200) + 0.0005
    assert paper.LAW[-1] + float(gap) == pytest.approx(fitness, abs=tolerance)


@pytest.mark.parametrize(
    ("stated", "ours", "agrees"),
    [
        ("0.24", 0.236, True),
        ("0.240", 0.236, False),
        ("27", pd.Series([26.0, 28.0, math.nan]), False),
        ("27", [25.0, 26.0] * 50, False),
        ("27", [21.0, 30.0] * 50, True),
    ],
)
def test_agreement_allows_for_the_printed_digits_and_for_noise(stated, ours, agrees):
    assert paper.Number("", stated, ours).agrees() is agrees


def test_it_writes_and_names_the_figures_that_the_page_shows(scenario):
    _, printed, out = scenario
    page = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    shown = re.findall(r"\]\(figures/(.+?)\)", page)
    assert sorted(shown) == sorted(path.name for path in out.iterdir())
    for name in shown:
        assert f"Wrote {out / name}" in printed
        assert imread(out / name).std() > 0
