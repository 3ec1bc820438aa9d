"""What protection costs and buys on `antibiotics-036`, and how long `certify` and `simulate` take.

python -m benchmarks.robustness [--time-limit 30] [--runs 40]

No other tool does these jobs, so the peer of each plan is the same plan without its backups.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import Measurement, hardware, markdown_table, measure_robustsched
from benchmarks.plants import ROOT, value

FOLDER = ROOT / "instances" / "plant"
RATE = 0.1
# (a,b), and whether every culture must have its backups.
SETTINGS = (("0,0", False), ("1,0", False), ("1,3", False), ("2,3", False), ("1,0", True))
HEADERS = (
    *("(a,b)", "Lateness", "Protected", "Backups", "Certified", "Certify, s", "Its MB", "Runs"),
    *("Simulated lateness", "95th percentile", "On time", "Moves", "Without its backups"),
)


def run(*arguments: object) -> Measurement:
    measurement = measure_robustsched(*arguments, "--json")
    if measurement.exit_code not in (0, 1):
        sys.exit(measurement.stderr)
    return measurement


def mean(estimate: dict) -> str:
    return f"{estimate['mean']:.0f} ± {estimate['interval'][1] - estimate['mean']:.0f}"


def price_row(plan: Path, robust: str, required: bool, limit: float, runs: int) -> list[object]:
    options = "--robust", robust, *["--require-robust"] * required
    solved = run(
        "solve", FOLDER / "antibiotics-036.yaml", *options, "--time-limit", limit, "--out", plan
    )
    certified = run("certify", plan, "--robust", f"1,{robust[-1]}")
    result = run("simulate", plan, "--rate", RATE, "--runs", runs, "--time-limit", 900).json
    outcomes = result["with_backups"]
    on_time = sum(outcomes["on_time"].values()) / len(outcomes["on_time"])
    return [
        f"({robust})" + ", required" * required,
        *(value(solved, name) for name in ("lateness", "protected", "backups")),
        *(certified.json["holds"], certified.seconds, round(certified.peak_mb), result["runs"]),
        *(mean(outcomes["lateness"]), round(outcomes["lateness"]["p95"]), f"{on_time:.0%}"),
        *(round(outcomes["moves"]["mean"]), mean(result["without_backups"]["lateness"])),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--runs", type=int, default=40)
    given = parser.parse_args()
    print(hardware())
    with tempfile.TemporaryDirectory() as scratch:
        plan = Path(scratch) / "plan.json"
        run("solve", FOLDER / "antibiotics-008.yaml", "--out", plan)
        small = run("simulate", plan, "--rate", RATE, "--runs", 200)
        lateness = (
            mean(small.json[each]["lateness"]) for each in ("with_backups", "without_backups")
        )
        row = [
            "antibiotics-008",
            small.json["runs"],
            *lateness,
            small.seconds,
            round(small.peak_mb),
        ]
        headers = "Plan", "Runs", "Lateness", "Without backups", "Seconds", "Peak MB"
        print(f"\n{markdown_table(headers, [row])}", flush=True)
        rows = [price_row(plan, *each, given.time_limit, given.runs) for each in SETTINGS]
        print(f"\n{markdown_table(HEADERS, rows)}")


if __name__ == "__main__":
    main()
