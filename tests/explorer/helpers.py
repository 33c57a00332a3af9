"""Helpers that read what a page would show, without a browser."""

import base64
import html
import json
import re
import warnings
import zlib

import numpy as np
import pandas as pd

import lenski_sim as ls
from tests.inference.support import hurried
from tests.support import command

#: Markup, the end of a script, and what Bokeh takes for mathematics and for a field.
LABEL = "<img src=x onerror=alert(1)></script> $$x$$ @x"


def reported(folder, *options):
    result = command("report", folder, "--json", *options)
    assert result.exit_code == 0, result.output
    with open(json.loads(result.stdout)["file"], encoding="utf-8") as file:
        return file.read()


def unpacked(page, name=""):
    (encoded,) = re.findall(f'id="packed{name and "-"}{name}">(.*?)<', page)
    return json.loads(zlib.decompress(base64.b64decode(encoded)))


def page_text(page):
    """The text of a page, apart from what its scripts would add."""
    body = page.partition("<main")[2].partition("</main>")[0]
    return " ".join(html.unescape(re.sub("<.*?>", " ", body)).split())


def repeating_command(page):
    return html.unescape(re.search('<pre id="repeat">(.*?)</pre>', page, re.DOTALL)[1])


def marks(drawing, layer):
    columns = drawing[layer]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def assert_follows(line, daily):
    """Assert that a drawn line has these daily values, up to rounding."""
    days = np.array(line["x"], int)
    assert (days[0], days[-1]) == (0, len(daily) - 1)
    np.testing.assert_allclose(line["y"], daily[days], atol=1e-3 * np.ptp(daily))


def small_posterior(out):
    """Store a posterior of three populations whose names contain markup."""
    model, days = ls.preset(founders=10_000), np.arange(0, 61, 15)
    truth = ls.simulate(model.replace(mu=3), "branching", days=60, replicates=3, seed=5).fitness
    fitness = truth[:, days] * np.random.default_rng(1).normal(1, 0.01, (3, len(days)))
    names = [f"{LABEL} {letter}" for letter in "abc"]
    assays = {"population": np.repeat(names, len(days)), "day": np.tile(days, 3)}
    with warnings.catch_warnings(action="ignore", category=ls.LenskiWarning), hurried():
        ls.infer(
            model,
            fitness=pd.DataFrame({**assays, "fitness": fitness.ravel()}),
            statistics={LABEL: (lambda done: done.fitness[20], truth[:, 20])},
            priors={"mu": (0.1, 30), "phi": (0.005, 0.1), "q": 4.2},
            simulations=200,
            seed=1,
            workers=1,
            out=out,
        )
