"""Solves a buffer folder with `untilperfect` on HiGHS: the cost, and then the hold at that cost.

python untilperfect_peer.py FOLDER SECONDS

It runs in the peer's own environment, so it imports nothing of robustsched. The two solves are
those of the peer's `minimized_hold_time`, but they share one time limit.
"""

import configparser
import csv
import json
import sys
import time
from pathlib import Path

import pulp
from untilperfect.model import BufferPrepProblem, Buffers, Parameters, Vessels


def columns(path):
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    return {
        key: [row[key] if key == "names" else float(row[key]) for row in rows] for key in rows[0]
    }


def parameters(path):
    parser = configparser.ConfigParser()
    parser.read(path)
    # The peer would silently ignore the British spelling.
    return {
        key.replace("utilisation", "utilization"): value
        for key, value in parser["parameters"].items()
    }


def main(folder, seconds):
    deadline = time.monotonic() + seconds
    peer = BufferPrepProblem(
        Parameters(parameters(folder / "parameters.ini")),
        Buffers(columns(folder / "buffers.csv")),
        Vessels(columns(folder / "vessels.csv")),
    )
    peer.complete(do_solve=False)
    results = []
    for name, objective in (("cost", peer.total_cost), ("hold", peer.total_hold_time)):
        peer.problem.setObjective(objective)
        peer.problem.solve(pulp.HiGHS(msg=False, timeLimit=max(0.1, deadline - time.monotonic())))
        status = peer.problem.sol_status
        if status not in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
            break
        value, proven = pulp.value(objective), status == pulp.LpSolutionOptimal
        bound = peer.problem.solverModel.getInfo().mip_dual_bound
        results.append({"name": name, "value": value, "bound": bound, "proven": proven})
        if not proven:
            break
        peer.problem += objective <= value + 1e-6
    print(json.dumps({"objectives": results}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), float(sys.argv[2]))
