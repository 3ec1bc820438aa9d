"""Plants with materials: the given ones, ten times the largest, and one whose dates are shuffled.

python -m benchmarks.materials [--seeds 3] [--shared FOLDER]
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from random import Random
from typing import Any

import yaml

from benchmarks.measure import hardware, markdown_table
from benchmarks.plants import HEADERS, LATENESS_ONLY, LIMIT, ROOT, Bench

STOCKS_LIMIT = 10
Plant = dict[str, Any]


def repeated(plant: Plant, times: int) -> Plant:
    """Its orders and deliveries again and again, each time after the last due date."""
    period = max(order.get("due", 0) for order in plant["orders"])
    orders = [
        order
        | {"name": f"{order['name']}-{n}"}
        | ({"due": order["due"] + n * period} if "due" in order else {})
        for n in range(times)
        for order in plant["orders"]
    ]
    materials = [
        each
        | {
            "deliveries": [
                x | {"at": x["at"] + n * period}
                for n in range(times)
                for x in each.get("deliveries", ())
            ]
        }
        for each in plant["materials"]
    ]
    return plant | {"orders": orders, "materials": materials}


def hurried(plant: Plant, seed: int) -> Plant:
    """With due dates that no schedule has suggested: shuffled, and a fifth sooner."""
    dates = [order["due"] * 4 // 5 for order in plant["orders"] if "due" in order]
    Random(seed).shuffle(dates)
    return plant | {
        "orders": [x | {"due": dates.pop()} if "due" in x else x for x in plant["orders"]]
    }


def rows(bench: Bench, shared: Path) -> Iterator[list[object]]:
    for name in ("009", "012", "100"):
        yield bench.row(shared / f"materials/paste-{name}.yaml", LIMIT, *LATENESS_ONLY)
    plant = yaml.safe_load((shared / "materials/paste-100.yaml").read_text("utf-8"))
    for name, made in (("ten times", repeated(plant, 10)), ("hurried", hurried(plant, 1))):
        yield bench.row(bench.written(f"paste-100, {name}", made), LIMIT, *LATENESS_ONLY)
    for path in sorted((shared / "public").glob("stocks-*.json")):
        yield bench.row(path, STOCKS_LIMIT, "--objectives", "makespan")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared/instances")
    given = parser.parse_args()
    if not (given.shared / "materials").is_dir():
        sys.exit(f"There is no {given.shared / 'materials'}: see --shared.")
    with tempfile.TemporaryDirectory() as scratch:
        found = [row[:-3] for row in rows(Bench(given.seeds, Path(scratch), []), given.shared)]
    print(hardware(), markdown_table(HEADERS[:-3], found), sep="\n\n")


if __name__ == "__main__":
    main()
