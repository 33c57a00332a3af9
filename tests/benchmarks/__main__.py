"""Speed and memory, as ratios measured side by side. Needs Linux, to pin processes to cores."""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

import lenski_sim as ls
from tests.benchmarks import pages
from tests.benchmarks.environment import daily_costs
from tests.benchmarks.measuring import ROOT, interleaved, ours, process
from tests.benchmarks.tables import frequency_tables, large_table
from tests.browser.driver import NO_BROWSER, find_chromium

PAPER = "ltee-exponential"
# Our preset and changes, days, replicates, and the same work in STEPS's options.
BESIDE_STEPS = {
    "ltee-exponential": (PAPER, {}, 7600, 100, "--Ub 2.125e-8 --Sb 0.0375 -g 5.2"),
    "ltee-wiser": ("ltee-wiser", {}, 7600, 12, ""),
    "flask of 5e10": ("ltee-wiser", {"founders": 5e8}, 300, 3, "--Nmax 5e10"),
    "neutral and deleterious": (
        *("ltee-wiser", {"neutral_rate": 1e-3, "deleterious_rate": 1e-3}),
        *(300, 1, "--Un 0.001 --Ud 0.001"),
    ),
    "many small effects": (
        *("ltee-wiser", {"beneficial_rate": 7.5e-5, "mean_effect": 0.007, "g": 10}),
        *(1500, 1, "--Ub 7.5e-5 --Sb 0.007 -g 10"),
    ),
}
# Further work: the preset and changes, and the settings of `simulate`.
CENSUSES = {"days": 7600, "replicates": 100, "lineages_every": 75}
BRANCHING = {"strategy": "branching"}
WORK = {
    "a census every 75 days, `Cannings`": (PAPER, {}, CENSUSES | {"replicates": 30}),
    "a census every 75 days, `Branching`": (PAPER, {}, CENSUSES | BRANCHING),
    "`ltee-wiser`, 300 days, neutral rate 10⁻³, `Branching`": (
        *("ltee-wiser", {"neutral_rate": 1e-3}),
        {"days": 300, "replicates": 10} | BRANCHING,
    ),
    "100 genes at 2·10⁻⁸, 1,500 days, `Branching`": (
        *(PAPER, {"mu": 0, "q": 0, "genes": 100}),
        {"days": 1500, "replicates": 12} | BRANCHING,
    ),
    "one day, `Cannings`": (PAPER, {}, {"days": 1, "replicates": 2000}),
    "one day, `Branching`": (PAPER, {}, {"days": 1, "replicates": 2000} | BRANCHING),
}
#: Branching runs so many times the replicates, to be timed over more than a moment.
MORE = 4


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def table(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def start_up(options, scratch):
    """The README's run, with an empty cache and again, beside that of another checkout."""

    def readme(checkout, turn):
        line = [sys.executable, "-m", "lenski_sim", "run", "--out", tempfile.mkdtemp(dir=scratch)]
        cache = scratch / f"cache-{checkouts.index(checkout)}-{turn}"
        env = {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(checkout)}
        return process(line, cores=2, env=env, folder=checkout)

    checkouts = [ROOT, *filter(None, [options.before])]
    turns = range(options.rounds)
    first = [
        min(each) for each in zip(*([readme(c, t) for c in checkouts] for t in turns), strict=True)
    ]
    later = interleaved(3 * options.rounds, *(partial(readme, c, 0) for c in checkouts))
    line = [sys.executable, "-m", "lenski_sim", "-h"]
    helped = interleaved(options.rounds, *(partial(process, line, folder=c) for c in checkouts))
    table("`lenski-sim`", "Seconds", *["Before", "Ratio"] * bool(options.before))
    for name, (now, *before) in {
        "`run --out`, the first time": first,
        "later": later,
        "`--help`": helped,
    }.items():
        others = (f"{x:.2f}" for then in before for x in (then.whole, now.whole / then.whole))
        row(name, f"{now.whole:.2f}", *others)


def strategies(options, scratch):
    sizes = {"twin": 2, "cannings": 100, "thinning": 200, "gerrish-lenski": 200}
    jobs = [partial(ours, PAPER, strategy=s, days=7600, replicates=n) for s, n in sizes.items()]
    best = zip(sizes.items(), interleaved(options.rounds, *jobs), strict=True)
    each = {name: measured.work / count for (name, count), measured in best}
    table("`ltee-exponential`, 7,600 days", "÷ Cannings's speed")
    for name, seconds in each.items():
        if name != "cannings":
            row(name, f"{each['cannings'] / seconds:.3g}")


def steps(options, scratch):
    if not options.steps:
        print("\nGive --steps PATH to time STEPS too.")
        return
    results = {}
    for name, (preset, changes, days, replicates, flags) in BESIDE_STEPS.items():
        # STEPS reports only its last transfer, so it spends no time on output.
        line = [options.steps, "simulate", "-t", days, "-r", replicates, "-f", days, "--seed", 1]
        job = partial(ours, preset, changes, days=days)
        results[name] = interleaved(
            options.rounds,
            partial(process, [*line, "-o", scratch / "steps.csv", *flags.split()]),
            partial(job, replicates=replicates),
            partial(job, strategy="branching", replicates=MORE * replicates),
        )
    names = ("ms a replicate", "÷ STEPS's speed", "With start-up", "STEPS, MB", "Ours, MB (idle)")
    table("Exact", "Replicates × days", *names)
    for name, (theirs, own, _) in results.items():
        days, replicates = BESIDE_STEPS[name][2:4]
        row(
            *(name, f"{replicates} × {days:,}", f"{1000 * own.work / replicates:,.0f}"),
            *(f"{theirs.whole / own.work:.1f}", f"{theirs.whole / own.whole:.1f}"),
            *(f"{theirs.peak:.0f}", f"{own.peak:.0f} ({own.idle:.0f})"),
        )
    table("Approximate", "ms a replicate", "÷ STEPS's speed", "MB above idle")
    for name, (theirs, _, own) in results.items():
        work = own.work / MORE
        row(
            *(name, f"{1000 * work / BESIDE_STEPS[name][3]:,.1f}"),
            *(f"{theirs.whole / work:.0f}", f"{own.peak - own.idle:.0f}"),
        )


def work(options, scratch):
    table("Work", "ms a replicate")
    for name, (preset, changes, settings) in WORK.items():
        (best,) = interleaved(options.rounds, partial(ours, preset, changes, **settings))
        row(name, f"{1000 * best.work / settings['replicates']:.3g}")


def before(options, scratch):
    """Speed and memory beside those of another checkout."""
    if not options.before:
        return
    jobs = dict(WORK)
    for strategy, more in [("cannings", 1), ("branching", MORE)]:
        for name, (preset, changes, days, replicates, _) in BESIDE_STEPS.items():
            settings = {"strategy": strategy, "days": days, "replicates": more * replicates}
            jobs[f"{name}, `{strategy.title()}`"] = preset, changes, settings
    table("Work", "Speed ratio, median", "Range", "Peak MB", "Before")
    for name, (preset, changes, settings) in jobs.items():
        job = partial(ours, preset, changes, **settings)
        pairs = [(job(), job(folder=options.before.resolve())) for _ in range(options.rounds)]
        # A shared machine's speed drifts, so neighbours in time are compared.
        ratios = [then.work / now.work for now, then in pairs]
        peaks = (f"{median(one.peak for one in own):.0f}" for own in zip(*pairs, strict=True))
        row(name, f"{median(ratios):.2f}", f"{min(ratios):.2f} to {max(ratios):.2f}", *peaks)


def environment(options, scratch):
    costs = daily_costs(options.rounds)
    table("A day of `ltee-exponential`", "µs", "More than usual")
    for name, cost in costs.items():
        row(name, f"{cost:.1f}", f"{cost - costs['as usual']:.1f}")


def tables(options, scratch):
    seconds, plain = large_table(rounds=options.rounds)
    table("1.5 million rows", "Seconds", "÷ `pandas.read_csv`")
    row("`read_fitness`", f"{seconds:.2f}", f"{seconds / plain:.1f}")
    costs = frequency_tables(rounds=options.rounds)
    table("`read_frequencies`", "Seconds for the LTEE's reads", "Time ratio for 10 times as many")
    for layout in ("long", "matrix"):
        row(layout, f"{costs[layout, 1]:.2f}", f"{costs[layout, 10] / costs[layout, 1]:.1f}")


def scaling(options, scratch):
    usual = {"days": 7600, "replicates": 12}
    cases = {
        "as usual": ({}, usual),
        "10 × days": ({}, usual | {"days": 76_000}),
        "10 × replicates": ({}, usual | {"replicates": 120}),
        "10 × μ": ({"mu": 7.3}, usual),
        "N = 10⁹": ({"founders": 1e9}, usual),
        "N = 10¹²": ({"founders": 1e12}, usual),
    }
    jobs = [partial(ours, PAPER, changes, **size) for changes, size in cases.values()]
    best = interleaved(options.rounds, *jobs)
    table("`ltee-exponential`, 12 × 7,600", "Time ratio", "MB above idle")
    for name, measured in zip(cases, best, strict=True):
        row(name, f"{measured.work / best[0].work:.2f}", f"{measured.peak - measured.idle:.0f}")


def cores(options, scratch):
    table("One core against two, workers' start included", "One, s", "Two, s", "Ratio")
    for preset, replicates in [(PAPER, 2000), ("ltee-wiser", 300), ("ltee-wiser", 96), (PAPER, 12)]:
        job = partial(ours, preset, days=7600, replicates=replicates, workers=None)
        one, two = interleaved(options.rounds, partial(job, cores=1), partial(job, cores=2))
        times = (f"{seconds:.2f}" for seconds in (one.work, two.work, one.work / two.work))
        row(f"`{preset}`, {replicates:,} × 7,600", *times)


def streaming(options, scratch):
    line = [sys.executable, "-m", "lenski_sim", "run", "--replicates", 10_000, "--workers", 1]
    measured = process([*line, "--out", scratch / "run"])
    size = sum(path.stat().st_size for path in (scratch / "run").iterdir())
    table("To disk, in one process", "Seconds", "Peak MB", "GB written")
    row("10,000 × 7,600", f"{measured.whole:.0f}", f"{measured.peak:.0f}", f"{size / 1e9:.1f}")


def inference(options, scratch):
    truth = ls.protocol(bottleneck=1e4, dilution=1024, Ub=1e-5, s=0.02, Un=1e-3, g=4)
    design = ls.Design(
        populations=6, generations=[250, 500, 750], assays=3, assay_noise=0.02, depth=100
    )
    jobs, sizes = [], (6, 72)
    for size in sizes:
        line = [sys.executable, "-m", "lenski_sim", "infer", "--seed", 1]
        line += ["--bottleneck", truth.founders, "--dilution", truth.dilution]
        mock = ls.simulate_data(truth, design.replace(populations=size), seed=1)
        for kind, rows in mock.items():
            rows.to_csv(path := scratch / f"{kind}-{size}.csv", index=False)
            line += [f"--{kind}", path]
        jobs.append(partial(process, line, cores=2))
    best = interleaved(options.rounds, *jobs)
    table("`lenski-sim infer`, on two cores", "Seconds", "Time ratio", "Peak MB")
    for size, one in zip(sizes, best, strict=True):
        ratio = one.whole / best[0].whole
        row(f"{size} populations", f"{one.whole:.0f}", f"{ratio:.2f}", f"{one.peak:.0f}")


def explorer(options, scratch):
    if not find_chromium():
        print(f"\nThe explorer is not timed, for {NO_BROWSER}.")
        return
    table("Seconds from a slider's release", "Fitness, median", "All, median", "All, slowest")
    for name, query in {"the default view": "", "`Cannings`": "?strategy=cannings"}.items():
        fitness, whole = pages.redraw_seconds(query, options.rounds)
        row(name, *(f"{x:.2f}" for x in (median(fitness), median(whole), max(whole))))


def reports(options, scratch):
    wiser = ["ltee-wiser", "--strategy", "branching"]
    cases = {
        "`ltee-exponential`": [],
        "with `--all-events`": ["--all-events"],
        "μ = 30, `Branching`": ["--mu", 30, "--strategy", "branching"],
        "`ltee-wiser`, with lineages": [*wiser, "--lineages-every", 20],
    }
    table("`lenski-sim report`, 200 × 7,600", "Seconds", "MB")
    for index, (name, flags) in enumerate(cases.items()):
        seconds, size = pages.large_report(scratch / f"report-{index}", *flags)
        row(name, f"{seconds:.0f}", f"{size:.1f}")


SIMULATING = (start_up, strategies, steps, work, before, environment, scaling, cores, streaming)
PARTS = {part.__name__: part for part in (*SIMULATING, tables, inference, explorer, reports)}

parser = argparse.ArgumentParser(prog="tox -e benchmark --", description=__doc__)
parser.add_argument("--steps", type=Path, metavar="PATH", help="the binary of STEPS")
parser.add_argument("--before", type=Path, metavar="DIR", help="a checkout to compare with")
parser.add_argument("--rounds", type=int, default=3)
parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
arguments = parser.parse_args()
with tempfile.TemporaryDirectory() as folder:
    for part in arguments.only:
        PARTS[part](arguments, Path(folder))
