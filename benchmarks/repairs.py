"""The three choices on three reference repairs, and every single loss of the antibody suite.

python -m benchmarks.repairs choices [--seeds 3] [--time-limit 10] [--prefer balanced,lateness]
python -m benchmarks.repairs losses [--time-limit 5] [--first 0] [--count 100]
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

import robustsched
from benchmarks.measure import Measurement, hardware, markdown_table, measure_robustsched
from robustsched.plant.contents import Kind, flow_of

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "cases" / "repair"
# The plan and the loss.
REPAIRS = (
    ("antibiotics-110", "PEN-003"),
    ("antibiotics-110", "TEI-058"),
    ("antibody", "A-03/production"),
)
# The command's own clock starts once Python has loaded it.
START_SECONDS = 0.5


def repair(given: argparse.Namespace, name: str, loss: str, *options: object) -> Measurement:
    workers = ("--workers", given.workers) if given.workers else ()
    plan = given.folder / f"{name}.plan.json"
    return measure_robustsched("repair", plan, "--contaminated", loss, *options, *workers, "--json")


def choices(given: argparse.Namespace) -> Iterator[list[object]]:
    for name, loss in REPAIRS:
        for prefer in given.prefer.split(","):
            for seed in range(given.seeds):
                options = "--prefer", prefer, "--seed", seed, "--time-limit", given.time_limit or 10
                result = repair(given, name, loss, *options)
                if result.exit_code:
                    sys.exit(result.stderr)
                found = {
                    x["prefer"]: (x["lateness"], x["moves"]) for x in result.json["alternatives"]
                }
                yield [
                    *(f"{name}, {loss}", prefer, seed),
                    *("{}, {}".format(*found[each]) for each in ("lateness", "balanced", "stable")),
                    found["balanced"][0] + 2 * found["balanced"][1],
                    result.seconds,
                ]


def losses(given: argparse.Namespace) -> list[object]:
    """A batch is only ever listed as `scrapped` on a proof, so one that is not listed had none."""
    plan, limit = robustsched.load_plan(given.folder / "antibody.plan.json"), given.time_limit or 5
    at_risk = [
        row
        for row in plan.tasks
        if not row.backup and plan.problem.recipe(row.order).task[row.task].contamination
    ]
    checked = switched = over = proven = unproven = 0
    longest, chosen = 0.0, at_risk[given.first :][: given.count]
    for row in chosen:
        result = repair(given, "antibody", row.label, "--time-limit", limit)
        over, longest = (
            over + (result.seconds > limit + START_SECONDS),
            max(longest, result.seconds),
        )
        if result.exit_code or robustsched.check(result.json):
            print(f"{row.label}: no checked plan. {result.stderr}", file=sys.stderr)
            continue
        listed = {each["order"] for each in result.json["scrapped"]}
        restarted = {
            each["order"]
            for each in result.json["changes"]["restarted"]
            if flow_of(plan.problem.recipe(each["order"])).kind[each["task"]] is Kind.BATCH
        } - {row.order}
        checked, switched = checked + 1, switched + (not result.json["alternatives"])
        proven, unproven = proven + len(listed), unproven + len(restarted - listed)
    return [len(chosen), checked, switched, over, longest, proven, unproven]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=("choices", "losses"))
    parser.add_argument("--folder", type=Path, default=FOLDER)
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--prefer", default="balanced,lateness")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=100)
    given = parser.parse_args()
    if not given.folder.is_dir():
        sys.exit(f"There are no plans in {given.folder}: give --folder.")
    if given.part == "choices":
        headers = ("Repair", "Asked for", "Seed", "`lateness`", "`balanced`", "`stable`", "Its sum")
        print("Each choice is its lateness and its moves. A sum is lateness + 2 x moves.\n")
        print(markdown_table((*headers, "Seconds"), choices(given)))
    else:
        headers = ("Losses", "Checked plans", "Settled by a switch", "Over the limit", "Longest, s")
        print(markdown_table((*headers, "Scrapped on proof", "Scrapped without"), [losses(given)]))
    print(f"\n{hardware()}")


if __name__ == "__main__":
    main()
