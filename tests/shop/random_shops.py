"""Synthetic tiny shops that mix every rule of `shop/model.py`, by seed."""

from random import Random

from attrs import evolve

from robustsched.core.paths import NO_LIMIT
from robustsched.shop.calendar import Calendar
from robustsched.shop.domains import within, without_backups
from robustsched.shop.model import (
    Backup,
    Booking,
    Choice,
    Condition,
    Demand,
    Due,
    Job,
    Lag,
    Load,
    Planned,
    Precedence,
    Recipe,
    Resource,
    Shop,
    Task,
    Unit,
    Use,
    end_of,
    start_of,
)
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.rules.units.sequencing import with_sequencing
from tests.shop.rules import placements

FAMILIES = 3
MEASURES = [each for each in Measure if each is not Measure.COVERED]


def random_shop(seed, *, jobs=2, window=7, backups=True):
    """Each job lies within `window` steps of its release, or with None is unlimited."""
    random = Random(seed)
    units = tuple(_unit(random) for _ in range(random.randint(2, 3)))
    resources = tuple(_resource(random) for _ in range(random.randint(1, 2)))
    shop = Shop(units, (), resources=resources, losses=1, switch_moves=random.randint(0, 1))
    made = []
    for _ in range(jobs):
        # Most jobs fit on their own, so that it is their meeting that makes a shop infeasible.
        for _ in range(3):
            again = made and random.random() < 0.3
            job = _job(random, made[-1].recipe if again else _recipe(random, shop, backups), window)
            alone = without_backups(within(job, 0, job.earliest[0] + min(window or 9, 9)))
            if next(placements(shop, alone), None):
                break
        made.append(job)
    bookings = [
        Booking(start, start + random.randint(0, 2), random.randrange(FAMILIES), unit)
        for unit in range(len(units))
        if random.random() < 0.3
        for start in [random.randint(0, 9)]
    ]
    loads = [
        Load(start, start + random.randint(1, 3), random.randrange(len(resources)), 1)
        for start in random.sample(range(9), random.choice([0, 0, 1, 2]))
    ]
    events = [random.randrange(len(job.earliest)) for job in made]
    linked = jobs > 1 and random.random() < 0.15
    return with_sequencing(
        evolve(
            shop,
            jobs=tuple(made),
            bookings=tuple(bookings),
            loads=tuple(loads),
            precedences=(Precedence(0, events[0], jobs - 1, events[-1], 0),) * linked,
        )
    )


def random_goal(seed):
    random = Random(f"goal {seed}")
    weights = {each: random.randint(1, 3) for each in random.sample(MEASURES, random.randint(1, 3))}
    weights.setdefault(random.choice([Measure.LATENESS, Measure.MAKESPAN, Measure.BACKUPS]), 1)
    limited = random.choice([Measure.LATENESS, Measure.LATE_ORDERS, Measure.CHANGEOVER_TIME])
    limits = {limited: random.randint(0, 8)} if random.random() < 0.2 else {}
    return Goal(weights, limits, ceiling=random.randint(0, 30) if random.random() < 0.2 else None)


def _calendar(random, chance):
    if random.random() >= chance:
        return Calendar()
    start, length = random.randint(0, 4), random.randint(1, 2)
    return Calendar.of([(start, start + length, random.choice([None, 4, 4, 6]))])


def _unit(random):
    pairs = [(one, two) for one in range(FAMILIES) for two in range(FAMILIES)]
    changing = random.sample(pairs, random.choice([0, 4, 9]))
    return Unit(
        downtime=_calendar(random, 0.1),
        changeovers={pair: random.randint(1, 2) for pair in changing},
        closed=_calendar(random, 0.4),
        forbidden=frozenset(random.sample(pairs, random.choice([0, 0, 0, 3]))),
    )


def _resource(random):
    shifts = [
        (_calendar(random, 1), random.choice([0, 0, 1, 3])) for _ in range(random.randint(0, 2))
    ]
    start = random.randint(0, 7)
    outages = [(start, start + 2, random.randint(1, 3))] * (random.random() < 0.25)
    return Resource(random.randint(2, 3), tuple(shifts), tuple(outages))


def _recipe(random, shop, backups):
    family, count = random.randrange(FAMILIES), random.randint(1, 2)
    tasks, choices, uses, lags, demands = [], [], [], [], []
    for index in range(count):
        units = random.sample(range(len(shop.units)), random.randint(1, 2))
        by_unit = random.random() < 0.3
        lengths = [0, 1, 1, 2, 2, 3] if count == 2 else [0, 1, 2, 3, 4]
        task = Task(
            durations=tuple(random.choices(lengths, k=len(units) if by_unit else 1)),
            choice=index if by_unit else None,
            may_idle=random.random() < 0.12,
            start_windows=_calendar(random, 0.06),
            end_windows=_calendar(random, 0.06),
            works_in=(index,),
            pausable=random.random() < 0.55,
        )
        tasks.append(task)
        choices.append(Choice(index, len(units)))
        end = end_of(count - 1 if random.random() < 0.2 else index)
        uses.append(Use(start_of(index), end, index, tuple((unit,) for unit in units), family))
        for resource in range(len(shop.resources)):
            if random.random() < 0.65:
                demands.append(_demand(random, index, resource, len(units)))
    if count == 2:
        lags.append(Lag(end_of(0), start_of(1), random.choice([0, 0, 1])))
        if random.random() < 0.4:
            lags.append(Lag(start_of(1), end_of(0), -random.randint(1, 2)))
    recipe = Recipe(
        *map(tuple, (tasks, choices, uses, lags)), cultures=(0,), demands=tuple(demands)
    )
    return _with_backup(random, recipe) if backups and random.random() < 0.3 else recipe


def _demand(random, task, resource, options):
    part = random.choice([{}, {}, {"first": random.randint(1, 2)}, {"last": random.randint(1, 2)}])
    if random.random() < 0.25:
        return Demand(task, resource, tuple(random.choices([0, 1, 2], k=options)), task, **part)
    return Demand(task, resource, (random.choice([1, 1, 2]),), **part)


def _with_backup(random, recipe):
    """A copy of the first task, and perhaps a duplicate of the second, which a switch may move."""
    copy = len(recipe.tasks)

    def for_copy(choice):
        return None if choice is None else copy

    first = recipe.tasks[0]
    tasks = [
        *recipe.tasks,
        evolve(first, choice=for_copy(first.choice), condition=Condition(0), works_in=(copy,)),
    ]
    use = evolve(recipe.uses[0], start=start_of(copy), end=end_of(copy), choice=copy)
    uses, lags = [*recipe.uses, use], [*recipe.lags, Lag(start_of(0), start_of(copy))]
    demands = [*recipe.demands]
    demands += [evolve(d, task=copy, choice=for_copy(d.choice)) for d in demands if d.task == 0]
    duplicates = ((1, copy + 1),) if copy == 2 and random.random() < 0.7 else ()
    for task, duplicate in duplicates:
        tasks.append(evolve(tasks[task], condition=Condition(0)))
        lags += [Lag(start_of(task), start_of(duplicate)), Lag(end_of(copy), start_of(duplicate))]
        uses[task] = evolve(uses[task], reserved_until=(end_of(duplicate),))
        own = [(number, d) for number, d in enumerate(recipe.demands) if d.task == task]
        demands += [evolve(d, task=duplicate, beyond=number) for number, d in own]
    return evolve(
        recipe,
        tasks=tuple(tasks),
        choices=(*recipe.choices, Choice(copy, recipe.choices[0].size)),
        uses=tuple(uses),
        lags=tuple(lags),
        backups=(Backup(0, copy, duplicates),),
        demands=tuple(demands),
    )


def _job(random, recipe, window):
    release, events = random.randint(0, 3), 2 * len(recipe.tasks)
    harvest = end_of(max(n for n, task in enumerate(recipe.tasks) if not task.optional))
    latest = [NO_LIMIT if window is None else release + window] * events
    options = [tuple(range(choice.size)) for choice in recipe.choices]
    if random.random() < 0.15:
        latest[0], options[0] = release, (0,)
    return Job(
        recipe,
        (release,) * events,
        tuple(latest),
        tuple(options),
        grown=(None,) * len(recipe.backups),
        due=Due(harvest, release + random.randint(0, 4), random.randint(1, 3)),
        planned=(Planned(0, release + random.randint(0, 2), ((0, 0),)),),
        targets=((harvest, release + 4),),
        risks=(random.randint(0, 4),),
    )
