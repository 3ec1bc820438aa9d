"""Times `mean_cycle_time` on assays, proof included, beside the papers' MILP on HiGHS.

    python -m benchmarks.assays [--seed N] [--only NAME]

Each program runs in a fresh process, one after the other. Solve times run from the problem in
memory to the proven value, with building the model and without importing the libraries. The last
two columns are of our whole command, with all its objectives and its start-up.
"""

import argparse
import json
import math
import statistics
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import hardware, markdown_table, measure, measure_robustsched
from benchmarks.screens import screen

FOLDER = Path(__file__).resolve().parent.parent / "instances" / "assay"
# By the most plates per cycle. A generated assay is given by its steps, stations and robots.
SHIPPED = {1: ["017", "029", "043", "057", "087"], 4: ["017", "029"]}
GENERATED = {
    1: [(12, 4, 2), (19, 6, 2), (25, 9, 3), (32, 12, 4), (38, 13, 4)],
    2: [(15, 5, 2), (19, 7, 3)],
    3: [(12, 4, 2)],
    4: [(8, 3, 1), (11, 5, 2)],
}
HEADERS = (
    *("Assay", "Plates up to", "Mean cycle time", "Ours, s", "MILP, s", "Speed-up"),
    *("Command, s", "Peak MB"),
)


def cases(seed, scratch):
    for plates, names in SHIPPED.items():
        yield from ((FOLDER / f"screen-{name}.yaml", plates) for name in names)
    for plates, sizes in GENERATED.items():
        for size in sizes:
            path = scratch / f"generated-{2 * size[0] - 1:03}-{plates}.json"
            path.write_text(json.dumps(screen(*size, seed)))
            yield path, plates


def solve(path, plates, time_limit):
    """Our side, in its own process, reporting as `assay_milp` does."""
    import robustsched
    import robustsched.assay.family
    import robustsched.assay.solvers.cpsat

    assay = robustsched.load_problem(path)
    started = time.monotonic()
    plan = robustsched.solve(
        assay, max_plates=plates, objectives="mean_cycle_time", time_limit=time_limit
    )
    seconds = time.monotonic() - started
    value = plan.mean_cycle_time
    print(
        json.dumps(
            {
                "value": float(value),
                "exact": str(value),
                "proven": plan.status == "optimal",
                "seconds": seconds,
            }
        )
    )


def result(*arguments):
    run = measure([sys.executable, "-m", *arguments])
    if run.exit_code:
        sys.exit(run.stderr)
    return run.json


def compare(path, plates, time_limit):
    ours = result("benchmarks.assays", "--solve", path, plates, "--time-limit", time_limit)
    peer = result("benchmarks.assay_milp", path, plates, time_limit)
    command = measure_robustsched(
        "solve", path, "--max-plates", plates, "--time-limit", time_limit, "--json"
    )
    notes = []
    for name, mine, other in (("ours", ours, peer), ("MILP", peer, ours)):
        if not mine["proven"]:
            notes.append(f"{name} unproven, at {mine['value']:.2f}")
        elif mine["value"] > other["value"] and not math.isclose(
            mine["value"], other["value"], rel_tol=1e-5
        ):
            notes.append(f"DISAGREE: {name} proves {mine['value']:.3f}, above {other['value']:.3f}")
    if command.exit_code or command.json["status"] != "optimal":
        notes.append("command unproven")
    speed_up = peer["seconds"] / ours["seconds"]
    value = "; ".join([ours["exact"], *notes])
    figures = [f"{ours['seconds']:.3f}", peer["seconds"], f"{speed_up:.1f}", command.seconds]
    return speed_up, [path.stem, plates, value, *figures, round(command.peak_mb)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=2026, help="of the generated assays")
    parser.add_argument("--time-limit", type=float, default=40, help="for each run")
    parser.add_argument("--only", help="the first case whose name holds this")
    parser.add_argument("--solve", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.solve:
        solve(options.solve[0], int(options.solve[1]), options.time_limit)
        return
    speed_ups, rows = [], []
    with tempfile.TemporaryDirectory() as scratch:
        chosen = [
            each
            for each in cases(options.seed, Path(scratch))
            if (options.only or "") in each[0].stem
        ]
        for path, plates in chosen[: 1 if options.only else None]:
            speed_up, row = compare(path, plates, options.time_limit)
            print(*row, file=sys.stderr)
            speed_ups.append(speed_up)
            rows.append(row)
    print(markdown_table(HEADERS, rows))
    print(f"\nGeometric mean of the speed-up: {statistics.geometric_mean(speed_ups):.1f}.")
    print(f"An unproven run counts with its {options.time_limit:g} s. Seed {options.seed}.")
    print(f"{hardware()}.")


if __name__ == "__main__":
    main()
