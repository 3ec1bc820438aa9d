"""Small random problems in whole hours, and every design of one by brute force."""

from decimal import Decimal
from functools import cache
from itertools import product
from random import Random

from robustsched.buffers.problem import Buffer, BufferProblem, Durations, Size

RANGES = {
    "prep_pre_duration": (1, 4),
    "prep_post_duration": (0, 1),
    "transfer_duration": (0, 1),
    "hold_pre_duration": (0, 1),
    "hold_post_duration": (0, 1),
    "hold_duration_min": (0, 1),
    "hold_duration_max": (1, 9),
}


def random_problem(seed, count=None):
    random = Random(seed)
    cycle = random.randint(9, 14)
    unequal, materials, products = (random.random() < 0.5 for _ in range(3))

    def durations(chance):
        chosen = [name for name in RANGES if random.random() < chance]
        return Durations(**{name: Decimal(random.randint(*RANGES[name])) for name in chosen})

    sizes = tuple(
        Size(
            name=f"S{number}",
            volume=Decimal(volume),
            cost=Decimal(volume * 10 + random.randint(0, 700)) / 100,
            material=random.choice(["steel", "alloy"]) if materials else None,
        )
        for number, volume in enumerate([*random.choices([30, 40, 60, 80], k=3), 100])
    )
    buffers = tuple(
        Buffer(
            name=f"B{number}",
            volume=Decimal(random.choice([25, 30, 35, 40, 50, 60, 80, 100])),
            use_start_time=Decimal(random.randint(-cycle, 3 * cycle)),
            use_duration=Decimal(random.randint(0, 5)),
            durations=durations(0.4 * unequal),
            materials=random.choice([(), (), ("steel", "alloy"), (sizes[-1].material,)])
            if materials
            else (),
            product=random.choice(["A", "A", "B", None]) if products else None,
        )
        for number in range(count or random.randint(3, 6))
    )
    return BufferProblem(
        buffers=buffers,
        sizes=sizes,
        cycle_time=Decimal(cycle),
        durations=durations(1),
        minimum_fill_ratio=Decimal(random.choice(["0", "0.25", "0.4"])),
        maximum_prep_utilization=Decimal(random.choice(["0.7", "0.9", "1", "1"])),
        max_slots=random.choice([0, 0, 0, 2, 3]),
        max_types=random.choice([0, 0, 1, 2]),
    )


def hours(problem, buffer, name):
    given = (getattr(buffer.durations, name), getattr(problem.durations, name))
    return int(next(value for value in given if value is not None))


def least_hold(problem, buffers, basic=False):
    """Of buffers that share a vessel's time, by marking its hours; None if they cannot."""
    cycle = int(problem.cycle_time)
    work = 0
    held = {frozenset(): 0}
    for buffer in buffers:
        pre, post, transfer, before, after, least, most = (
            hours(problem, buffer, name) for name in RANGES
        )
        work += pre + transfer + post
        extended = {}
        for hold in () if basic else range(least, most + 1):
            if before + transfer + hold + buffer.use_duration + after <= cycle:
                filled = int(buffer.use_start_time) - hold
                busy = {hour % cycle for hour in range(filled - transfer - pre, filled + post)}
                for taken, total in held.items():
                    if not taken & busy:
                        key = taken | busy
                        extended[key] = min(extended.get(key, total + hold), total + hold)
        held = held if basic else extended
    if work > problem.maximum_prep_utilization * cycle:
        return None
    return min(held.values(), default=None)


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [(items[0],), *rest]
        for position, group in enumerate(rest):
            yield [*rest[:position], (items[0], *group), *rest[position + 1 :]]


def every_design(problem, basic=False):
    """The cost, volume and hold of each."""

    @cache
    def vessel(indices):
        group = [problem.buffers[index] for index in indices]
        holds = [
            least_hold(problem, [each for each in group if each.product == name], basic)
            for name in {each.product for each in group}
        ]
        sizes = [
            size
            for size in problem.sizes
            if all(
                problem.minimum_fill_ratio * size.volume <= each.volume <= size.volume
                and (not each.materials or size.material in each.materials)
                for each in group
            )
        ]
        return [] if None in holds else [(size, sum(holds)) for size in sizes]

    for groups in partitions(range(len(problem.buffers))):
        if len(groups) <= (problem.max_slots or len(groups)):
            for choice in product(*map(vessel, groups)):
                sizes = [size for size, _ in choice]
                if len({size.name for size in sizes}) <= (problem.max_types or len(sizes)):
                    yield {
                        "cost": sum(size.cost for size in sizes),
                        "volume": sum(size.volume for size in sizes),
                        "hold": sum(hold for _, hold in choice),
                        "sizes": sorted(size.name for size in sizes),
                    }


def optimum(problem, order, basic=False):
    designs = every_design(problem, basic)
    return min((tuple(design[name] for name in order) for design in designs), default=None)
