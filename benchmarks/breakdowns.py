"""Takes each unit of a plan down for a day, at ten times, and counts what the repairs throw away.

python -m benchmarks.breakdowns PLAN [--time-limit 1] [--save FOLDER]

It calls nothing but the public API, so that any release can run it on the same plan.
"""

import argparse
from collections import Counter
from datetime import timedelta
from pathlib import Path

import robustsched

TIMES, USUAL_LIMIT = 10, 20
# The last weeks of a plan hold little but storage and release.
BUSY_SHARE = 0.7


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plan", type=Path)
    parser.add_argument("--time-limit", type=float, default=1)
    parser.add_argument("--save", type=Path, help="a folder for the repaired plans")
    given = parser.parse_args()
    plan, seen = robustsched.load_plan(given.plan), Counter[str]()
    day, end = timedelta(days=1) // plan.problem.step, max(row.end for row in plan.tasks)
    for unit in plan.problem.unit:
        for start in (int(BUSY_SHARE * end * (n + 0.5) / TIMES) for n in range(TIMES)):
            news = {"down": f"{unit}:{start}..{start + day}", "workers": 1}
            seen["Breakdowns"] += 1
            try:
                try:
                    after = robustsched.repair(plan, time_limit=given.time_limit, **news)
                except robustsched.NoPlanError:
                    seen[f"Needed more than {given.time_limit:g} s"] += 1
                    after = robustsched.repair(plan, time_limit=USUAL_LIMIT, **news)
            except robustsched.RobustschedError as error:
                seen["No plan"] += 1
                print(f"{news['down']}: {error}", flush=True)
                continue
            seen["Batches scrapped"] += len(after.scrapped)
            seen["Tasks run again"] += len(after.changes.restarted)
            seen["Limits waived"] += len(after.waivers)
            if given.save and (after.lost or after.waivers):
                robustsched.save_plan(after, given.save / f"{unit}-{start}.json")
    for what, count in seen.items():
        print(f"{what}: {count}")


if __name__ == "__main__":
    main()
