"""``lenski-sim calibrate``: from Γ and the first effect to μ and φ."""

from typing import Any

import click

from lenski_sim import theory
from lenski_sim.cli.shared import DILUTION, EFFECTS, NUMBER, echo_json, json_option
from lenski_sim.model import units


@click.command("calibrate", context_settings={"show_default": True})
@click.option(
    "--Gamma",
    "Gamma",
    type=NUMBER,
    required=True,
    help="The ancestor's gain in fitness per day, as `fit` prints it.",
)
@click.option("--first-effect", type=NUMBER, help="Mean gain from the first mutation to take over.")
@click.option("--mu", type=NUMBER, help="New beneficial mutants a day, in place of --first-effect.")
@click.option(
    "--effects", type=EFFECTS, default="exponential", help="The distribution of fitness effects."
)
@click.option(
    "--founders",
    "--bottleneck",
    "founders",
    type=NUMBER,
    default="5e6",
    help="Cells that start each day.",
)
@click.option("--dilution", type=DILUTION, default=100, help="The daily dilution factor.")
@click.option("--q", type=NUMBER, default=4.2, help="Epistasis; it does not change mu or phi.")
@click.option(
    "--contenders",
    type=NUMBER,
    default=3,
    help="Successive leaders allowed for before the first takeover; may be inf.",
)
@json_option
def command(as_json: bool, **settings: Any) -> None:
    """Find the mutation rate and mean effect that match an experiment.

    This needs the first effect. To find them from your tables alone, see: lenski-sim infer

    \b
    For the LTEE:
      lenski-sim calibrate --Gamma 3.2e-3 --first-effect 0.15
    """
    found = theory.calibrate(**settings)
    model_options = {
        "mu": found.mu,
        "phi": found.phi,
        "effects": settings["effects"],
        "q": settings["q"],
        "founders": found.model.founders,
        "dilution": settings["dilution"],
    }
    if as_json:
        reported = (
            "Gamma",
            "first_effect",
            "contenders",
            "sensitivity_to_first_effect",
            "sensitivity_to_Gamma",
            "feasible_first_effects",
            "caveats",
        )
        in_papers = dict(zip(("Ub", "s"), units.total_Ub_and_s(found.model), strict=True))
        echo_json(model_options | in_papers | {name: getattr(found, name) for name in reported})
        return
    rounded = model_options | {"mu": f"{found.mu:.5g}", "phi": f"{found.phi:.5g}"}
    options = " ".join(f"--{name} {value}" for name, value in rounded.items())
    click.echo(f"{found}\n\nTo simulate it:\n  lenski-sim run {options}")
