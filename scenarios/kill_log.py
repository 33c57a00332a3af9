"""Write an event log, read it back, and ask what clonal interference did."""

import tempfile
from pathlib import Path

import lenski_sim as ls


def main(days: int = 7600) -> None:
    sim = ls.Simulation(ls.preset("ltee-exponential"), ls.Cannings(), seed=1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "events.jsonl")
        with ls.EventLog(sim, path):
            sim.run(days)
        print("The log begins:", path.read_text().splitlines()[0])
        events = ls.read_events(path)

    kills = events[events["event"] == "kill"]
    print("\nKills, by when the killer arrived:")
    print(kills.groupby("by")[["victim_effect", "killer_effect"]].agg(["count", "mean"]))

    best_victim = kills.loc[kills["victim_effect"].idxmax()]
    print("\nThe best mutation that was lost, and its killer:")
    print(ls.story(events, best_victim["victim"]))
    print(ls.story(events, best_victim["killer"]))


if __name__ == "__main__":
    main()
