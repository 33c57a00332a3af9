"""Transfer after a fixed time, not when the flask is full, and the runtime effect is gone."""

import math

import lenski_sim as ls


def main(days: int = 3000, replicates: int = 48) -> None:
    full_flask = ls.preset("ltee-exponential")
    fixed_time = full_flask.replace(transfer=ls.ExactTransfer(after=math.log(100)))
    Gamma = ls.theory.adaptation_rate(full_flask)

    for name, model in [("full flask", full_flask), ("fixed time", fixed_time)]:
        runs = ls.simulate(model, days=days, replicates=replicates, seed=1)
        runtime_effect = model is full_flask
        law = ls.theory.limit_law(
            days, Gamma=Gamma, epistasis=model.epistasis, runtime_effect=runtime_effect
        )
        print(f"{name}: fitness {runs.fitness[:, -1].mean():.3f}, limit law {law:.3f}")


if __name__ == "__main__":
    main()
