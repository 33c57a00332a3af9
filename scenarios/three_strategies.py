"""The exact model beside the paper's two heuristics, on the LTEE."""

import lenski_sim as ls


def main(days: int = 7600, replicates: int = 100) -> None:
    model = ls.preset("ltee-exponential")
    strategies = [ls.Cannings(), ls.Thinning(), ls.GerrishLenski()]
    result = ls.sweep(model, strategies, days=days, replicates=replicates, seed=1)

    columns = ["final_fitness", "establishment", "killed_by_earlier", "killed_by_later"]
    print(result.summary.groupby("strategy")[columns].mean().round(3).to_string())
    print(f"The limit law predicts a fitness of {ls.predict(model, days):.3f}.")
    print("Thinning lets the first contender win, however weak, so with random effects it lags.")


if __name__ == "__main__":
    main()
