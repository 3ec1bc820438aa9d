"""How well and how fast `why`, `promise` and `replan --move` answer.

python -m benchmarks.answers speed [--plan FILE]
python -m benchmarks.answers causes [--cases 100]
"""

import argparse
import statistics
import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from random import Random

import robustsched
from benchmarks.measure import hardware, markdown_table
from tests.plant.asking.scarce_plants import ANSWERS, scarce_plant

PLANT = Path(__file__).parent.parent / "instances/plant/antibiotics-110.yaml"
TRIES = 9


def timed(ask: Callable[[], object]) -> float:
    started = time.monotonic()
    ask()
    return time.monotonic() - started


def random_moves(plan: robustsched.Plan, seed: int) -> Iterator[str]:
    """Of first tasks, by up to four days either way."""
    draw = Random(seed)
    while True:
        order = draw.choice(plan.problem.orders).name
        start = min(row.start for row in plan.tasks if row.order == order and not row.backup)
        yield f"{order}={max(0, start + draw.randint(-96, 96))}"


def speed(given: argparse.Namespace) -> None:
    plan = given.plan or robustsched.solve(PLANT, time_limit=30)
    desk, moves, refused = robustsched.Desk(plan), list[float](), list[float]()
    products = list(desk.plan.problem.product)
    for move in random_moves(desk.plan, 0):
        started = time.monotonic()
        try:
            desk.try_replan(move=move, time_limit=0)
            moves.append(time.monotonic() - started)
        except robustsched.MoveError:
            refused.append(time.monotonic() - started)
        if len(moves) == TRIES:
            break
    free = [
        timed(partial(desk.promise, products[n % len(products)], offer="free"))
        for n in range(TRIES)
    ]
    # With a backup for every culture, many orders are late.
    desk.try_plan(robustsched.solve(PLANT, require_robust=True, time_limit=10))
    desk.keep()
    times = {
        "A move's first answer": moves,
        "A refused move, with the nearest times": refused,
        "The `free` offer": free,
        "The waits of all late orders": [
            timed(partial(desk.why, search=False)) for _ in range(TRIES)
        ],
        "The remedies": [timed(desk.why)],
    }
    rows = [[name, len(x), statistics.median(x), max(x)] for name, x in times.items() if x]
    print(markdown_table(("Question", "Times asked", "Median, s", "Longest, s"), rows))


def causes(given: argparse.Namespace) -> None:
    counts: dict[str, Counter[str]] = {kind: Counter() for kind in ANSWERS}
    for seed in range(given.cases):
        kind, plant = scarce_plant(seed)
        plan = robustsched.solve(plant, objectives="lateness", time_limit=2)
        answer, (name, change) = robustsched.why(plan, time_limit=4), ANSWERS[kind]
        counts[kind].update(
            plants=1,
            cause=[each.name for each in answer.causes[:1]] == [name],
            remedy=any(x.change.startswith(change) and x.gain > 0 for x in answer.remedies[:1]),
            rejected=sum(bool(robustsched.check(each.plan)) for each in answer.remedies),
        )
    rows = [[kind, *each.values()] for kind, each in counts.items()]
    headers = "Scarce", "Plants", "First cause", "First remedy", "Rejected plans"
    print(markdown_table(headers, rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=("speed", "causes"))
    parser.add_argument("--plan", type=Path, help="of antibiotics-110; default: solve it")
    parser.add_argument("--cases", type=int, default=100)
    given = parser.parse_args()
    print(hardware(), end="\n\n", flush=True)
    (speed if given.what == "speed" else causes)(given)


if __name__ == "__main__":
    main()
