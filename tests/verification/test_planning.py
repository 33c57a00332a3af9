"""Power against closed forms and repeated experiments, and precision against `infer`."""

import numpy as np
import pytest

import lenski_sim as ls
from tests.manual import write_table
from tests.planning.references import noncentral_t, repeated, with_fitness
from tests.support import SIGMAS, standard_error

PAGE = "verification-inference.md"
FLASK = ls.protocol(bottleneck=1e4, dilution=1024)
YEAST = FLASK.replace(Ub=1e-5, s=0.02)
PLATE = ls.Design(populations=12, generations=[250], assays=3, assay_noise=0.02)
#: The calls of `infer` have the budget that `precision` has by default.
CALLS, SIMULATIONS = 5, 2000

pytestmark = pytest.mark.filterwarnings("ignore::lenski_sim.LenskiWarning")


def short(width):
    return f"{float(f'{width:.2g}'):g}"


def test_power():
    def by_repeats(models, design):
        found = repeated(models, design, 1000, 7)
        return models, design, "1,000 repeats with Cannings", found.mean(), standard_error(found)

    still, rare = [with_fitness(1), with_fitness(1.01)], YEAST.replace(Ub=1e-6)
    cases = {
        "no mutations, 1% apart": (
            still,
            PLATE,
            "noncentral t",
            noncentral_t(np.log(1.01), 0.02 / 3**0.5, 12),
            0,
        ),
        "equal": ([YEAST, YEAST], PLATE, "the level", 0.05, 0),
        "s of 0.02 and 0.025": by_repeats([YEAST, YEAST.replace(s=0.025)], PLATE),
        "Ub of 10⁻⁶ and 3·10⁻⁶": by_repeats(
            [rare, rare.replace(Ub=3e-6)], PLATE.replace(generations=[500])
        ),
        "N of 10⁶ and 3·10⁶": by_repeats([rare.replace(bottleneck=n) for n in (1e6, 3e6)], PLATE),
    }
    rows = []
    for name, (models, design, source, expected, error) in cases.items():
        row = ls.power(*models, design, simulations=1000, seed=1).iloc[0]
        ours = f"{100 * row.power:.1f} ± {100 * row.standard_error:.1f}"
        theirs = f"{100 * expected:.1f}" + (f" ± {100 * error:.1f}" if error else "")
        rows.append([name, ours, theirs, source])
        assert row.power == pytest.approx(
            expected, abs=SIGMAS * np.hypot(row.standard_error, error)
        )
    write_table(PAGE, "power", ["Treatments", "Power, %", "Expected, %", "From"], rows)


def test_precision():
    truth, assayed = YEAST.replace(Un=1e-3, g=4), PLATE.replace(generations=[0, 250, 500, 750])
    designs = {"assays": assayed, "assays and reads": assayed.replace(depth=100)}
    table, rows = ls.precision(truth, designs, seed=1).set_index(["design", "parameter"]), []
    for name, design in designs.items():
        mocks = [ls.simulate_data(truth, design, seed=k) for k in range(CALLS)]
        found = [
            ls.infer(FLASK, **tables, simulations=SIMULATIONS, seed=k).parameters
            for k, tables in enumerate(mocks)
        ]
        for parameter in found[0].index:
            row = table.loc[name, parameter]
            scaled, unscaled = (np.log, np.exp) if row.unit == "fold" else (np.array, np.array)
            widths = [np.ptp(scaled([one.low[parameter], one.high[parameter]])) for one in found]
            error = row.standard_error / (row.width if row.unit == "fold" else 1)
            error = np.hypot(error, np.sqrt(np.pi / 2) * standard_error(widths))
            seen = "{} ({} to {})".format(*map(short, unscaled(np.quantile(widths, [0.5, 0, 1]))))
            gap = (scaled(row.width) - np.median(widths)) / error
            rows.append([name, parameter, row.unit, short(row.width), seen, gap])
    header = ["Design", "Parameter", "Unit", "`precision`", "`infer`: median (range)"]
    write_table(PAGE, "precision", header, [row[:-1] for row in rows])
    assert max(abs(row[-1]) for row in rows) < SIGMAS
