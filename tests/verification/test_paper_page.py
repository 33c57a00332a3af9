"""The tables and figures of docs/paper.md, from the scenario at its full size."""

import re

from scenarios import paper
from tests.manual import write_table
from tests.scenarios.test_paper import DEPARTURES
from tests.support import ROOT

TOPICS = {
    "": "General",
    "Fit": "The fitted curve",
    "Fixed": "Fixed effects",
    "Exp(1)": "Exponential effects",
    "Fig. 4": "Exact, μ uncorrected (Fig. 4)",
    "Fig. 6": "Exact, fixed effects (Fig. 6)",
    "Fig. 7": "Thinning (Fig. 7)",
    "Fig. 8": "Exact, exponential effects (Fig. 8)",
    "Fig. 9": "Gerrish–Lenski (Fig. 9)",
}
SYMBOLS = {"mu": "μ", "phi": "φ", "Gamma": "Γ", "gamma": "γ", "beta": "β", "zeta_3": "ζ₃"}


def line(number):
    topic, _, name = number.name.rpartition(": ")
    name = re.sub(r"\w+", lambda word: SYMBOLS.get(word[0], word[0]), name)
    cells = [number.paper, number.shown, "" if number.agrees() else "differs"]
    return [TOPICS[topic], name, *(cell.replace("-", "−") for cell in cells)]


def test_the_page_shows_what_the_scenario_finds():
    numbers, gaps = paper.main(out=ROOT / "docs" / "figures")
    write_table(
        "paper.md", "numbers", ["Topic", "Quantity", "Paper", "Ours", ""], map(line, numbers)
    )
    rows = [[TOPICS.get(name, name), *row.str.replace("-", "−")] for name, row in gaps.iterrows()]
    write_table("paper.md", "gaps", ["Mean fitness less the limit law", *gaps], rows)
    assert {n.name for n in numbers if not n.agrees()} == {*DEPARTURES, "Fig. 7: established"}
