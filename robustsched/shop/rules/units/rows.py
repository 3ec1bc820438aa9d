"""Units in the data of `models/shop.mzn`."""

from robustsched.shop.bottleneck import bottleneck_units
from robustsched.shop.objectives import Measure
from robustsched.shop.rules.encoding.tables import Tables
from robustsched.shop.rules.units.presolve import Disjunctions, Slot, reserving


def minizinc(tables: Tables) -> None:
    tables.declare(
        unit="seats",
        use="earliest_start latest_start earliest_end latest_end least_length task "
        "start_event end_event reserved_until",
        seat="use options gap",
        downtime="seat from to",
        pair="first second gap reverse_gap meetings",
        meeting="first second",
        key="options pairs",
        chain="links",
        link="seat",
        succession="from to gap changeover",
        consecutive="first second",
        pool="size members",
        member="use gap",
    )
    _Units(tables).fill()
    tables.state_sizes("use", "seat", "pair", "link", "succession")


class _Units:
    def __init__(self, tables: Tables) -> None:
        self.shop, self._numbers, self._watch = tables.shop, tables.jobs, tables.watch
        self._row, self._data, self._guided_search = tables.row, tables.data, tables.guided_search
        self._successions = tables.successions
        counted = Measure.CHANGEOVER_TIME in tables.goal.measures
        self.disjunctions = Disjunctions(self.shop, counted, self._watch)
        self._use = {slot: number for number, slot in enumerate(self.disjunctions.slots, start=1)}
        self._seat: dict[tuple[Slot, int], int] = {}

    def fill(self) -> None:
        self._add_uses()
        self._add_pairs()
        self._add_sequences()
        self._add_pools()
        self._data["changeover_time_elsewhere"] = self.disjunctions.changeover_time_elsewhere()

    def _add_uses(self) -> None:
        for slot in self.disjunctions.slots:
            ranges = slot.earliest_start, slot.latest_start, slot.earliest_end, slot.latest_end
            if slot.job is None or slot.use is None:
                self._row("use", *ranges, slot.least_length, 0, 0, 0, set())
                continue
            job, numbers, use = self.shop.jobs[slot.job], self._numbers[slot.job], slot.use
            task = numbers.task[job.recipe.choices[use.choice].task]
            events = numbers.event(use.start), numbers.event(use.end)
            reserved = {numbers.event(event) for event in reserving(job, use)}
            self._row("use", *ranges, slot.least_length, task, *events, reserved)
        for unit, slots in self.disjunctions.on_unit.items():
            downtime = self.shop.units[unit].downtime
            for slot in slots:
                gap = self.disjunctions.least_gap(unit, slot)
                seat = self._row("seat", self._use[slot], self._seat_options(slot, unit), gap)
                self._seat[slot, unit] = seat
                if slot.job is not None:
                    for span in downtime.touching(slot.earliest_start, slot.latest_end):
                        self._row("downtime", seat, *span)
            self._row("unit", {self._seat[slot, unit] for slot in slots})

    def _seat_options(self, slot: Slot, unit: int) -> set[int]:
        if slot.job is None or slot.use is None:
            return set()
        return self._numbers[slot.job].options(slot.use.choice, slot.options_on[unit])

    def _add_pairs(self) -> None:
        """Those that `no_overlap` does not settle, and all that a guided search branches on."""
        key_units = bottleneck_units(self.shop)
        settled = set() if self._guided_search else self.disjunctions.plain_units()
        for pair in self.disjunctions.pairs(beyond_least_gap=False, leaving_out=settled):
            self._watch()
            first, second = pair.first, pair.second
            meetings = {
                self._row("meeting", self._seat[first, unit], self._seat[second, unit])
                for unit in pair.units
            }
            uses = self._use[first], self._use[second]
            number = self._row("pair", *uses, pair.gap, pair.reverse_gap, meetings)
            if key_units.intersection(pair.units):
                self._data["key_pairs"].append(number)
        self._data["key_options"] += dict.fromkeys(
            option
            for slot in sorted(self.disjunctions.slots, key=lambda slot: slot.latest_end)
            for unit in sorted(key_units.intersection(slot.options_on))
            for option in sorted(self._seat_options(slot, unit))
        )

    def _add_sequences(self) -> None:
        into: list[set[int]] = []
        out_of: list[set[int]] = []
        for chain in self.disjunctions.chains():
            unit = self.shop.units[chain.unit]
            link = {slot: self._row("link", self._seat[slot, chain.unit]) for slot in chain.slots}
            self._row("chain", set(link.values()))
            into += [set() for _ in link]
            out_of += [set() for _ in link]
            for first, second, gap in self.disjunctions.successions(chain):
                time = unit.gap(first.family, second.family) if chain.counted else 0
                number = self._row("succession", link[first], link[second], gap, time)
                if chain.binding and second.preparations and unit.has_upkeep:
                    self._successions.append((chain.unit, first, second, number))
                out_of[link[first] - 1].add(number)
                into[link[second] - 1].add(number)
            for first, second in self.disjunctions.consecutive if chain.binding else ():
                if first in link and second in link:
                    self._row("consecutive", link[first], link[second])
        self._data |= {"successions_in": into, "successions_out": out_of}

    def _add_pools(self) -> None:
        for size, members in self.disjunctions.pools():
            rows = {self._row("member", self._use[slot], gap) for slot, gap in members}
            self._row("pool", size, rows)
