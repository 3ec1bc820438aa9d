"""Schedules after a fixed amount of work, to hold a refactoring against; and the kernel's speed.

python -m benchmarks.baseline [--record] [--beside CHECKOUT]

Nothing here depends on the clock, so a change that keeps the search's behaviour keeps every digest.
After a change that is meant to alter it, `--record` stores the new ones. They hold on one platform:
another's `log` and `pow` may round otherwise.
"""

import argparse
import hashlib
import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

from attrs import astuple

from benchmarks.cases import LATENESS, annealed, first_plan, problem
from benchmarks.measure import hardware, markdown_table
from robustsched.core.options import Options
from robustsched.plant.options import PlantOptions
from robustsched.plant.risk.campaign import Conditions, Simulator
from robustsched.plant.risk.loaded_plan import LoadedPlan
from robustsched.plant.solve import PlantFormulation
from robustsched.shop.objectives import Goal, Measure

RECORDED = Path(__file__).with_suffix(".json")
WORK = 3_000_000
PROTECTED = Goal({Measure.LATENESS: 1, Measure.PROTECTED: 20})
MAKESPAN = Goal({Measure.MAKESPAN: 1})
ANNEALED = {
    "antibiotics-036": LATENESS,
    "antibiotics-110": PROTECTED,
    "antibody-020": PROTECTED,
    "antibody-crews": MAKESPAN,
    **{f"{shape}:40": LATENESS for shape in ("train", "flow", "twice", "campaigns", "crews")},
    "job-shop:40": MAKESPAN,
}
SIMULATED = ("antibiotics-036", "antibody-020", "antibody-crews", "train:40")
RUNS = 6


def digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


def results() -> Iterator[tuple[str, dict[str, object]]]:
    for name, goal in ANNEALED.items():
        yield f"{name}, first plan", {"digest": digest(first_plan(name)[1])}
        schedule, cost, seconds = annealed(name, goal, WORK, seed=1)
        yield f"{name}, annealed", {"digest": digest(schedule), "cost": cost, "seconds": seconds}
    for name in SIMULATED:
        formulation = PlantFormulation(problem(name), Options().of(PlantOptions))
        plan = formulation.plan(annealed(name, PROTECTED, WORK // 10, seed=1).schedule, "", ())
        simulator = Simulator(LoadedPlan(plan), Conditions(draws="", rate=0.15))
        runs = [simulator.campaign(number) for number in range(RUNS)]
        cost = sum(each.lateness for each in runs)
        yield f"{name}, simulated", {"digest": digest(list(map(astuple, runs))), "cost": cost}


def speeds(checkout: Path, rounds: int = 3) -> str:
    """Each checkout runs its own copy of this script, in turns. The quickest round counts."""
    least: dict[str, list[float]] = {}
    for _ in range(rounds):
        for side, folder in enumerate((Path(__file__).parent.parent, checkout)):
            python = folder / ".venv" / "bin" / "python"
            command = [python if python.exists() else sys.executable, "-m", __spec__.name, "--json"]
            found = json.loads(subprocess.check_output(command, cwd=folder))
            for name in ANNEALED:
                known = least.setdefault(name, [1e9, 1e9])
                known[side] = min(known[side], found[f"{name}, annealed"]["seconds"])
    rows = [[name, WORK / a / 1e6, WORK / b / 1e6, b / a] for name, (a, b) in least.items()]
    rows.append(["geometric mean", None, None, geometric_mean(row[-1] for row in rows)])
    return markdown_table(("Plant", "Work, millions a second", "The other's", "Ratio"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--record", action="store_true")
    parser.add_argument("--json", action="store_true", help="print the results, and compare none")
    parser.add_argument("--beside", type=Path, help="a checkout to compare the speed with")
    given = parser.parse_args()
    if given.beside:
        print(f"{hardware()}\n\n{speeds(given.beside.resolve())}")
        return
    found = dict(results())
    if given.json:
        print(json.dumps(found))
        return
    digests = {name: each["digest"] for name, each in found.items()}
    if given.record:
        RECORDED.write_text(json.dumps(digests, indent=2) + "\n", encoding="utf-8")
    recorded = json.loads(RECORDED.read_text(encoding="utf-8"))
    rows = [[n, x.get("cost"), x["digest"] == recorded.get(n)] for n, x in found.items()]
    print(markdown_table(("Case", "Cost", "As recorded"), rows))
    sys.exit(digests != recorded)


if __name__ == "__main__":
    main()
