"""Sets what the orders still need against what there is, by amounts alone."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import Enum, auto
from itertools import count
from typing import NamedTuple

from attrs import define, evolve, field, frozen

from robustsched.files.limits import MAX_TIME
from robustsched.plant.contents import Kind, flow_of
from robustsched.plant.expand.situation import Cleanup, Situation
from robustsched.plant.plan import Blocked, PlantPlan
from robustsched.plant.problem import Amount, Lot, Order, Plant, Product
from robustsched.plant.recovery.underway import earliest_spans

# For an order and a material.
_Amounts = dict[tuple[str, str], Amount]
_REMAKE = "-remake-"


class Haste(Enum):
    """How little can wait for a delivery."""

    NONE = auto()
    # The orders that have begun cannot wait for what is not there when they need it.
    URGENT = auto()
    # They, the cleanups and the orders whose windows run out can wait for no delivery at all.
    IMMEDIATE = auto()


class Caution(NamedTuple):
    """What of a material is not counted on."""

    # So much may expire before it can be used.
    written_off: Amount = 0
    haste: Haste = Haste.NONE


@frozen
class Supply:
    added: tuple[Order, ...] = ()
    # Batches that an earlier repair has added, and that nothing needs any more.
    needless: frozenset[str] = frozenset()
    # The orders that are left out, and of those the ones that something could be bought for.
    left_out: frozenset[str] = frozenset()
    blocked: tuple[Blocked, ...] = ()
    # What the orders that stay in the plan have to go without.
    lacking: tuple[tuple[tuple[str, str], Amount], ...] = ()
    cleanups_lack: tuple[tuple[str, Amount], ...] = ()


def is_remake_name(order: str) -> bool:
    product, _, number = order.rpartition(_REMAKE)
    return bool(product) and number.isdigit()


def maker_of(plant: Plant, material: str) -> Product | None:
    """The product of which the fewest batches will do."""
    makers = (each for each in plant.products if each.balance.get(material, 0) > 0)
    return max(makers, key=lambda x: (x.balance[material], -len(x.tasks)), default=None)


def consumed_by(plant: Plant, cleanups: Iterable[Cleanup]) -> dict[str, Amount]:
    amounts: dict[str, Amount] = defaultdict(int)
    for cleanup in cleanups:
        for name in cleanup.tasks:
            for material, amount in plant.recipe(cleanup.order).task[name].consumes:
                amounts[material] += amount
    return amounts


@define
class _Books:
    levels: dict[str, Amount]
    admitted: set[str] = field(factory=set)
    added: list[Order] = field(factory=list)
    short: _Amounts = field(factory=dict)

    def copy(self) -> "_Books":
        return _Books(dict(self.levels), set(self.admitted), self.added[:], dict(self.short))


class Needs:
    """Cleanups and running batches are served first, and then the orders by their dates."""

    def __init__(self, plan: PlantPlan, situation: Situation) -> None:
        self.plan, self.plant, self.situation = plan, plan.problem, situation
        self.materials = {each.name: each for each in situation.materials or ()}
        self._to_come = {x.name: self._still_to_come(x) for x in situation.open_orders(self.plant)}
        self.running = {name for name in self._to_come if self._is_running(name)}
        orders = (self.plant.order[name] for name in self._to_come)
        self._orders = sorted(orders, key=self._urgency)
        self._makers: dict[str, list[Order]] = defaultdict(list)
        for order in self._orders:
            for material in (m for m, amount in self._to_come[order.name].items() if amount > 0):
                self._makers[material].append(order)

    def _still_to_come(self, order: Order) -> dict[str, Amount]:
        """What it will still make of each material, less what it will still consume."""
        situation, balance = self.situation, defaultdict[str, Amount](int)
        for task in self.plant.product[order.product].tasks:
            has_begun = situation.has_begun(key := (order.name, task.name))
            for material, amount in () if has_begun else task.consumes:
                balance[material] -= amount
            is_over = has_begun and situation.fixed[key].end <= situation.now
            for material, amount in () if is_over else task.makes:
                balance[material] += amount
        return balance

    def _is_running(self, order: str) -> bool:
        """Whether it has something that would be a pity to throw away."""
        product = self.plant.recipe(order)
        return any(
            self.situation.has_begun((order, task.name))
            for task in product.tasks
            if flow_of(product).kind[task.name] > Kind.SUPPLY or task.makes
        )

    def _urgency(self, order: Order) -> tuple[object, ...]:
        is_dropped, is_undated = order.name in self.plan.dropped, order.due is None
        start = self._planned_start(order, None)
        is_new = start is None
        first = order.name not in self.running, is_dropped, order.optional, is_undated
        return *first, is_new, order.due or 0, -order.weight, start or 0

    def _planned_start(self, order: Order, material: str | None) -> int | None:
        """Of its first task to come that takes this material, or of any."""
        tasks = self.plant.product[order.product].tasks
        takers = (x for x in tasks if material is None or material in dict(x.consumes))
        rows = (self.situation.planned.get((order.name, task.name)) for task in takers)
        return min((row.start for row in rows if row), default=None)

    def is_awaited(self, material: str) -> bool:
        return any(self._to_come[name].get(material, 0) < 0 for name in self.running)

    def on_order(self, material: str) -> Amount:
        return sum(x.amount for x in self.materials[material].lots if x.at > self.situation.now)

    def perishable(self, material: str) -> list[Amount]:
        """The lots whose expiry is settled, the soonest first."""
        own, situation = self.materials[material], self.situation
        dated = sorted((x.expires, x.amount) for x in own.lots if x.expires is not None)
        growing = (
            amount
            for (order, task), row in situation.fixed.items()
            if own.shelf_life is not None and row.end > situation.now
            for made, amount in self.plant.recipe(order).task[task].makes
            if made == material
        )
        return [*(amount for _, amount in dated), *growing]

    def supply(self, cautions: Mapping[str, Caution], cleaning: Mapping[str, Amount]) -> Supply:
        """`cleaning` is what the cleanups of lost work take."""
        books = _Books(
            {name: sum(x.amount for x in own.lots) for name, own in self.materials.items()}
        )
        for name, caution in cautions.items():
            books.levels[name] -= caution.written_off
        cleanups_lack = tuple(self._take_for_cleanups(cleaning, books, cautions))
        lacking = dict(self._too_late(cautions, cleaning))
        for (_, material), amount in lacking.items():
            books.levels[material] += amount
        waiting: list[Order] = []
        spare = {name for name in self.plan.remakes if name in self._to_come} - self.running
        for order in (each for each in self._orders if each.name not in spare):
            if self._misses_its_windows(order, books, cautions):
                waiting.append(order)
                continue
            trial = (
                books.copy() if min(self._to_come[order.name].values(), default=0) < 0 else books
            )
            self._admit(order, trial, may_add=order.name not in self.plan.dropped)
            if order.name in self.running or trial.short == books.short:
                books = trial
            else:
                waiting.append(order)
        for key, amount in books.short.items():
            lacking[key] = lacking.get(key, 0) + amount
        waiting = [order for order in waiting if order.name not in books.admitted]
        blocked = tuple(self._blocked(waiting, books.copy()))
        needless, left_out = spare - books.admitted, {order.name for order in waiting}
        return Supply(
            tuple(books.added),
            frozenset(needless),
            frozenset(left_out),
            blocked,
            tuple(lacking.items()),
            cleanups_lack,
        )

    def _take_for_cleanups(
        self, cleaning: Mapping[str, Amount], books: _Books, cautions: Mapping[str, Caution]
    ) -> Iterator[tuple[str, Amount]]:
        """Gives what is missing."""
        for material, amount in cleaning.items():
            is_immediate = cautions.get(material, Caution()).haste is Haste.IMMEDIATE
            late = self.on_order(material) if is_immediate else 0
            books.levels[material] -= late
            if missing := self._take(material, amount, books, may_add=True):
                yield material, missing
            books.levels[material] += late

    def _misses_its_windows(
        self, order: Order, books: _Books, cautions: Mapping[str, Caution]
    ) -> bool:
        """Whether it has a last date, and needs a delivery that cannot be waited for."""
        late = [name for name, caution in cautions.items() if caution.haste is Haste.IMMEDIATE]
        tasks = self.plant.product[order.product].tasks if late else ()
        windows = (each for x in tasks for each in (x.start_windows, x.end_windows) if each)
        if order.name in self.running or all(any(x.every for x in each) for each in windows):
            return False
        trial = books.copy()
        for material in late:
            trial.levels[material] -= self.on_order(material)
        self._admit(order, trial, may_add=True)
        return trial.short != books.short

    def _too_late(
        self, cautions: Mapping[str, Caution], cleaning: Mapping[str, Amount]
    ) -> Iterator[tuple[tuple[str, str], Amount]]:
        hasty = {name: each for name, each in cautions.items() if each.haste is not Haste.NONE}
        for material, (written_off, haste) in hasty.items():
            taken: Amount = written_off + cleaning.get(material, 0)
            for order in (each for each in self._orders if each.name in self.running):
                planned = self._planned_start(order, material) or 0
                time = max(self.situation.now, planned if haste is Haste.URGENT else 0)
                there = sum(lot.amount for lot in self.materials[material].lots if lot.at <= time)
                needed = max(0, -self._to_come[order.name].get(material, 0))
                if (missing := needed - min(needed, max(0, there - taken))) > 0:
                    yield (order.name, material), missing
                taken += needed - missing

    def _admit(
        self, order: Order, books: _Books, *, may_add: bool, making: frozenset[str] = frozenset()
    ) -> None:
        """With the batches that it needs before it. What is still missing goes into `short`."""
        if order.name in books.admitted:
            return
        books.admitted.add(order.name)
        balance = self._to_come.get(order.name, self.plant.product[order.product].balance)
        for material, amount in ((m, x) for m, x in balance.items() if x < 0):
            if missing := self._take(material, -amount, books, may_add=may_add, making=making):
                books.short[order.name, material] = missing
        for material, amount in balance.items():
            books.levels[material] += max(0, amount)

    def _take(
        self,
        material: str,
        amount: Amount,
        books: _Books,
        *,
        may_add: bool,
        making: frozenset[str] = frozenset(),
    ) -> Amount:
        """Returns what is missing."""
        books.levels[material] -= amount
        while books.levels[material] < 0 and material not in making:
            makers = (x for x in self._makers[material] if x.name not in books.admitted)
            maker = next(makers, None) or (self._remake(material, books) if may_add else None)
            if maker is None:
                break
            self._admit(maker, books, may_add=may_add, making=making | {material})
        missing = max(0, min(amount, -books.levels[material]))
        books.levels[material] += missing
        return missing

    def _remake(self, material: str, books: _Books) -> Order | None:
        if (product := maker_of(self.plant, material)) is None:
            return None
        taken = {*self.plant.on_record, *self.plan.archived, *(x.name for x in books.added)}
        taken |= {lot.name.partition("/")[0] for each in self.plan.counts for lot in each.lots}
        taken |= {each.lot.partition("/")[0] for each in self.plan.spoiled}
        names = (f"{product.name}{_REMAKE}{number}" for number in count(1))
        books.added.append(Order(next(x for x in names if x not in taken), product.name, None))
        return books.added[-1]

    def _blocked(self, waiting: list[Order], books: _Books) -> Iterator[Blocked]:
        """What is to be bought for each, if it is for those before it too."""
        listed = {order.name for order in waiting}
        for order in (each for each in waiting if each.name not in self.plan.dropped):
            known, own = set(books.short), dict[str, Amount]()
            self._admit(order, books, may_add=True)
            for key in books.short.keys() - known:
                # A batch that is blocked too answers for itself.
                if key[0] == order.name or key[0] not in listed:
                    own[key[1]] = own.get(key[1], 0) + books.short[key]
            own |= {
                m: x for (name, m), x in books.short.items() if name == order.name and m not in own
            }
            needs = {m: -x for m, x in self._to_come[order.name].items() if x < 0}
            made = {m: x for m, x in needs.items() if self._makers[m]}
            for material, amount in sorted((own or made or needs).items()):
                yield Blocked(order.name, material, amount, self._needed_by(order, material))

    def _needed_by(self, order: Order, material: str) -> int:
        """When it was to be taken or else, going by the recipe, when the due date needs it."""
        start = self._planned_start(order, material)
        if start is None and order.due is not None:
            product = self.plant.product[order.product]
            spans = _spans(product)
            takers = (spans[x.name][0] for x in product.tasks if material in dict(x.consumes))
            lead = 0 if material in product.balance else self._lead(product)
            start = order.due - spans[product.harvest][1] + min(takers, default=0) - lead
        return max(self.situation.now, start or 0)

    def _lead(self, product: Product) -> int:
        return max(
            (lead_time(self.plant, material) or 0 for material in product.balance), default=0
        )


def _spans(product: Product) -> dict[str, tuple[int, int]]:
    """By its links alone."""
    windows = {(task, "start_window"): 1 for task in product.task}
    return earliest_spans(product, {}, dict.fromkeys(product.task, 0), windows)


def lead_time(plant: Plant, material: str) -> int | None:
    """The least time in which a new batch makes it; None if it is only bought."""
    pairs = ((product, task) for product in plant.products for task in product.tasks)
    return min((_spans(x)[y.name][1] for x, y in pairs if material in dict(y.makes)), default=None)


def at_their_best(
    situation: Situation, plant: Plant, orders: Sequence[Order], delay: int
) -> Situation:
    """For these orders alone: what can be bought is there, and more can be made after `delay`.

    No batch is scrapped for want of room in a store, or of something that money can buy. With a
    `delay` nothing is bought either, as long as the deliveries will do.
    """
    needed = consumed_by(plant, situation.cleanups)
    for order in orders:
        for task in plant.product[order.product].tasks:
            for material, amount in task.consumes:
                needed[material] += amount * (not situation.has_begun((order.name, task.name)))
    materials = []
    for each in (x for x in situation.materials or () if needed[x.name]):
        if (lead := lead_time(plant, each.name)) is not None:
            plenty = needed[each.name] * (1 + plant.robustness.a)
            lot = Lot("", plenty, situation.now + lead + delay, MAX_TIME)
            materials.append(evolve(each, capacity=None, stock=(lot,)))
        elif delay and sum(x.amount for x in each.lots if x.expires is None) >= needed[each.name]:
            materials.append(evolve(each, capacity=None))
    return evolve(situation, materials=tuple(materials))
