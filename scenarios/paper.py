"""Redraw the data figures of Baake, González Casanova, Probst & Wakolbinger (arXiv:1803.09995).

Each number that the paper states is printed beside ours. docs/paper.md explains the differences.
"""

import math
import warnings
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray
from scipy import stats

import lenski_sim as ls
from lenski_sim import theory

# The paper's inputs. Its other parameters are in the presets.
DAYS, POPULATIONS, GAMMA = 7600, 12, 3.2e-3
FIXED, EXPONENTIAL = ls.preset("ltee-fixed"), ls.preset("ltee-exponential")

LAW = theory.limit_law(np.arange(DAYS + 1), Gamma=GAMMA, epistasis=FIXED.epistasis)
DATA = ls.ltee_fitness()
DATA["day"] = theory.days_from_generations(DATA["generation"], FIXED.dilution)
DATA["margin"] = DATA["high"] - DATA["fitness"]

BLUE, SKY, VERMILION, GREEN, ORANGE = "#0072B2", "#56B4E9", "#D55E00", "#009E73", "#E69F00"


@dataclass
class Number:
    """A number as the paper prints it, and our value: one, or one for each replicate."""

    name: str
    paper: str
    ours: ArrayLike

    @property
    def difference(self) -> float:
        return float(np.mean(self.ours)) - float(self.paper)

    def agrees(self, sigmas: float = 3) -> bool:
        """Within the paper's rounding, plus the noise of its 12 runs and of ours."""
        if not np.isfinite(self.ours).all():  # The mean of a pandas column would skip NaN.
            return False
        rounding = 10.0 ** int(Decimal(self.paper).as_tuple().exponent) / 2
        size = np.size(self.ours)
        noise = np.std(self.ours, ddof=1) * math.sqrt(1 / POPULATIONS + 1 / size) if size > 1 else 0
        return bool(abs(self.difference) <= rounding + sigmas * noise)

    @property
    def shown(self) -> str:
        return with_error(self.ours) if np.ndim(self.ours) else f"{self.ours:.4g}"

    def __str__(self) -> str:
        verdict = "" if self.agrees() else "  differs"
        return f"{self.name:<49}{self.paper:>7}{self.shown:>17}{self.difference:>+12.2g}{verdict}"


def with_error(values: ArrayLike) -> str:
    """The mean and its standard error, to two digits of the error."""
    error = stats.sem(values)
    digits = max(0, 1 - math.floor(math.log10(error))) if error else 0
    return f"{np.mean(values):.{digits}f} ± {error:.{digits}f}"


def calibrated(**known: Any) -> ls.Model:
    """Calibrate without warnings: some settings lie past the heuristics' range on purpose."""
    with warnings.catch_warnings(action="ignore", category=ls.LenskiWarning):
        return ls.calibrate(**known).model


def fixed_effect_model(phi: float, Gamma: float = GAMMA) -> ls.Model:
    """The model with fixed effects φ that reaches Γ in spite of interference."""
    return calibrated(Gamma=Gamma, first_effect=phi, effects=ls.Fixed())


def pole(Gamma: float = GAMMA) -> float:
    """The fixed effect below which no mutation rate reaches Γ."""
    return theory.feasible_first_effects(Gamma=Gamma, effects=ls.Fixed())[0]


def calculated_numbers(fit: ls.Fit) -> list[Number]:
    gamma, q = FIXED.dilution, FIXED.epistasis.q
    doublings = theory.generations_from_days(1, gamma)
    gain_per_mu = theory.adaptation_rate(FIXED, "none") / FIXED.mu
    log_N_phi = theory.dead_time(FIXED) * theory.selective_advantage(FIXED)
    table_Gamma = theory.adaptation_rate(FIXED)
    mu_from_fit = fixed_effect_model(0.11, fit.Gamma).mu
    least, _ = theory.feasible_first_effects(Gamma=GAMMA)
    found = ls.calibrate(Gamma=GAMMA, first_effect=0.15)
    zeta = theory.first_winner_mean(EXPONENTIAL, contenders=3)
    synchronous = theory.offspring_variance(FIXED.replace(growth=ls.DeterministicGrowth()))
    return [
        Number("Fit: g", "5.2", fit.g),
        Number("Fit: beta, per generation", "0.0051", fit.beta),
        Number("Fit: q", "4.2", fit.q),
        Number("Fit: Gamma, per day", "0.0032", fit.Gamma),
        Number("Fit: fitness at generation 50,000", "1.7", fit.predict(50_000)),
        Number("Generations a day", "6.6", doublings),
        Number("Days in 50,000 generations", "7525", theory.days_from_generations(50_000, gamma)),
        Number("C log(gamma)", "4.7", gain_per_mu / FIXED.phi**2),
        Number("Fixed: log(N phi)", "13.22", log_N_phi),
        Number("Fixed: term dropped from it, F = 1.1", "1", np.log(np.log(gamma) / 1.1 ** (q + 1))),
        Number("Fixed: the same, F = 1.6", "-1", np.log(np.log(gamma) / 1.6 ** (q + 1))),
        Number("Fixed: mu without interference", "0.057", GAMMA / gain_per_mu),
        Number("Fixed: mu with thinning, in the text", "0.24", fixed_effect_model(FIXED.phi).mu),
        Number("Fixed: mu with thinning, in Table 1", "0.242", fixed_effect_model(FIXED.phi).mu),
        Number("Fixed: the same, from our unrounded Gamma", "0.242", mu_from_fit),
        Number("Fixed: Gamma at mu = 0.242", "0.0032", table_Gamma),
        Number("Fixed: retainment at mu = 0.242", "0.24", theory.retainment(FIXED)),
        Number("Fixed: pole of mu", "0.096", pole()),
        Number("Fixed: the same, from the Gamma at mu = 0.242", "0.096", pole(table_Gamma)),
        Number("Fixed: least phi, in the caption of Fig. 5", "0.96", pole()),
        Number("Exp(1): least first effect (0.14 to 0.15)", "0.14", least),
        Number("Exp(1): mu at a first effect of 0.15", "0.73", found.mu),
        Number("Exp(1): phi at a first effect of 0.15", "0.0375", found.phi),
        Number("Exp(1): Gamma at 0.73 and 0.0375", "0.0032", theory.adaptation_rate(EXPONENTIAL)),
        Number("Exp(1): first effect there", "0.150", EXPONENTIAL.phi * zeta),
        Number("Exp(1): zeta_3 there (0.150 / 0.0375)", "4.0", zeta),
        Number("Offspring variance, synchronous", "0.99", synchronous),
        Number("Yule's, over that", "2", theory.offspring_variance(FIXED) / synchronous),
        # Haldane's 2·(s·doublings)/v, set equal to the 4·s of Wiser et al. and solved for v.
        Number("Offspring variance that survival 4s implies", "6.6", 2 * doublings / 4),
    ]


def simulated_numbers(runs: dict[str, ls.Runs]) -> list[Number]:
    thinning, refined, exact = (runs[f"Fig. {n}"].summary for n in (7, 9, 8))
    events = runs["Fig. 9"].events
    winners = events[events["event"] == ls.Establishment.name].groupby("replicate")

    def with_leader(summary: pd.DataFrame) -> pd.Series:
        """The established mutations, plus a leader whose dead time outlasts the run."""
        return summary["contender"] - summary["kill"]

    return [
        Number("Fig. 7: kills", "84", thinning["kill"]),
        Number("Fig. 7: established", "27", thinning["establishment"]),
        Number("Fig. 7: the same, with the last leader", "27", with_leader(thinning)),
        Number("Fig. 8: % of days with 1 class", "79.0", 100 * exact["polymorphism_1"]),
        Number("Fig. 8: % of days with 2 classes", "19.6", 100 * exact["polymorphism_2"]),
        Number("Fig. 8: % of days with 3 classes", "1.39", 100 * exact["polymorphism_3"]),
        Number("Fig. 8: % of days with 4 or more", "0.01", 100 * exact["polymorphism_4"]),
        Number("Fig. 9: kills by an earlier contender", "63", refined["killed_by_earlier"]),
        Number("Fig. 9: kills by a later contender", "29", refined["killed_by_later"]),
        Number("Fig. 9: established", "19", refined["establishment"]),
        Number("Fig. 9: the same, with the last leader", "19", with_leader(refined)),
        Number("Fig. 9: first effect", "0.15", winners["effect"].first()),
    ]


def fitness_of(runs: ls.Runs) -> NDArray[np.float64]:
    """The paper lets a heuristic's fitness rise on the day that the winner arrived."""
    return runs.fitness if runs.strategy == "cannings" else runs.backdated_fitness


def print_gaps(runs: dict[str, ls.Runs]) -> pd.DataFrame:
    """Print each mean's distance from the limit law, and the final spread between runs."""
    rows = {}
    for name, result in runs.items():
        gaps = fitness_of(result) - LAW
        last, sd = gaps[:, -1], gaps[:, -1].std(ddof=1)
        sd_error = stats.sem((last - last.mean()) ** 2) / (2 * sd)  # The delta method.
        rows[name] = {f"day {day}": with_error(gaps[:, day]) for day in (100, 1000, 5000, DAYS)}
        rows[name]["final SD"] = f"{sd:.4f} ± {sd_error:.4f}"
    print(f"\nMean fitness less the limit law\n{pd.DataFrame(rows).T.to_string()}")
    margin = DATA["margin"][DATA["generation"] >= 40_000].mean()
    measured = margin * math.sqrt(9) / stats.t.ppf(0.975, 9 - 1)  # Nine populations by then.
    print(f"Measured SD from generation 40,000 on, assay error included: {measured:.2f}")
    return pd.DataFrame(rows).T


def draw_data(ax: Axes, time: str) -> None:
    appearance = {"fmt": "o", "color": "black", "markersize": 2.5, "elinewidth": 0.6}
    ax.errorbar(
        DATA[time], DATA["fitness"], DATA["margin"], label="LTEE, 95% interval", **appearance
    )


def fit_figure(fit: ls.Fit) -> Figure:
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    ax = figure.add_subplot(title="Fig. 2: the measured means and three fits")
    draw_data(ax, "generation")
    generations = 50_000 * np.linspace(0, 1, 400) ** 2
    for curve, meaning, colour, dashes in [
        ("power law", "epistasis and the runtime effect", VERMILION, "-"),
        ("square root", "the runtime effect alone", BLUE, "--"),
        ("line", "neither", GREEN, ":"),
    ]:
        label = f"{curve.capitalize()}: {meaning}"
        ax.plot(generations, fit.predict(generations, curve), dashes, color=colour, label=label)
    ax.set(xlabel="Time (generations)", ylabel="Fitness (relative to the ancestor)")
    ax.legend(loc="lower right", fontsize="small")
    return figure


def pole_figure() -> Figure:
    least = pole()
    phis = least + np.geomspace(1e-4, 0.105, 60)
    models = [fixed_effect_model(phi) for phi in phis]
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    ax = figure.add_subplot(title="Fig. 5: what fixed effects need to reach Γ = 0.0032 a day")
    ax.axvspan(0.08, least, color="0.9", label=f"No solution: φ < {least:.4f}")
    ax.plot(phis, [model.mu for model in models], color=GREEN, label="Mutation rate μ")
    ax.plot(phis, list(map(theory.retainment, models)), "--", color=ORANGE, label="Retainment ϑ")
    ax.plot(FIXED.phi, FIXED.mu, "o", color="black", label="The paper's φ and μ")
    ax.set(xlabel="Effect φ (gain in relative fitness)", xlim=(0.08, 0.2), ylim=(0, 1))
    ax.set_ylabel("μ (mutants a day) and ϑ (share of contenders)")
    ax.legend(loc="upper right", ncols=2, fontsize="small")
    return figure


def runs_figure(runs: dict[str, ls.Runs], *names: str) -> Figure:
    """A row for each setting: the whole experiment, and its first 500 days."""
    figure = Figure(figsize=(8.5, 0.4 + 2.8 * len(names)), layout="constrained")
    rows = figure.subplots(len(names), 2, width_ratios=[5, 2], squeeze=False)
    for name, (whole, start) in zip(names, rows, strict=True):
        fitness, model = fitness_of(runs[name]), runs[name].model
        shown = fitness[:POPULATIONS]
        for ax in (whole, start):
            ax.plot(shown.T, color=SKY, linewidth=0.6)[0].set_label(f"The first {len(shown)} runs")
            ax.plot(fitness.mean(axis=0), color=BLUE, label=f"Mean of {len(fitness)} runs")
            ax.plot(LAW, "--", color=VERMILION, label="Limit law")
            draw_data(ax, "day")
            ax.set_xlabel("Time (days)")
        setting = f"{runs[name].strategy.title()}, {type(model.effects).__name__} effects"
        title = f"{name.split(',')[0]}: {setting}, μ = {model.mu:.3g}, φ = {model.phi:.3g}"
        whole.set_title(title, fontsize="medium")
        whole.set_ylabel("Fitness (relative to the ancestor)")
        start.set_title("The first 500 days", fontsize="medium")
        start.set(xlim=(-10, 500), ylim=(0.95, 1.45))
    figure.legend(*whole.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def main(
    replicates: int = 200, out: Path = Path("figures"), workers: int | None = None
) -> tuple[list[Number], pd.DataFrame]:
    # The paper gives no Pareto parameters. Shape 3 has three times the variance of Exp(1).
    pareto = calibrated(Gamma=GAMMA, mu=EXPONENTIAL.mu, effects=ls.Pareto(3))
    settings = {
        "Fig. 4": (ls.preset("ltee-fixed-uncorrected"), "cannings"),
        "Fig. 6": (FIXED, "cannings"),
        "Fig. 7": (FIXED, "thinning"),
        "Fig. 8": (EXPONENTIAL, "cannings"),
        "Fig. 9": (EXPONENTIAL, "gerrish-lenski"),
        "Pareto, exact": (pareto, "cannings"),
        "Pareto, heuristic": (pareto, "gerrish-lenski"),
    }
    runs = {
        name: ls.simulate(*setting, days=DAYS, replicates=replicates, seed=1, workers=workers)
        for name, setting in settings.items()
    }
    fit = ls.fit(DATA[["generation", "fitness"]])

    numbers = calculated_numbers(fit) + simulated_numbers(runs)
    print(f"{f'{replicates} replicates; ± is a standard error':<49}  paper{'ours':>17}  difference")
    print(*numbers, sep="\n")
    gaps = print_gaps(runs)
    for caveat in theory.caveats(pareto):
        print(f"Pareto: {caveat}")

    figures = {
        "fit": fit_figure(fit),
        "pole": pole_figure(),
        "cannings": runs_figure(runs, "Fig. 4", "Fig. 6", "Fig. 8"),
        "heuristics": runs_figure(runs, "Fig. 7", "Fig. 9"),
        "pareto": runs_figure(runs, "Pareto, exact", "Pareto, heuristic"),
    }
    out.mkdir(parents=True, exist_ok=True)
    print()
    for name, figure in figures.items():
        path = out / f"paper-{name}.png"
        figure.savefig(path, dpi=100)
        print(f"Wrote {path}")
    return numbers, gaps


if __name__ == "__main__":
    main()
