"""One recipe's rows, numbered from 0 and sorted by block. Each of its jobs gets a copy."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations, product

from attrs import evolve

from robustsched.core.paths import propagated
from robustsched.shop.kernel import records as rows
from robustsched.shop.kernel.records import NONE, Member
from robustsched.shop.kernel.tables.blocks import blocks_of, components
from robustsched.shop.kernel.tables.equipment import Equipment
from robustsched.shop.kernel.tables.stocks import life_of
from robustsched.shop.model import (
    Demand,
    Exclusion,
    Lag,
    Preparation,
    Recipe,
    Use,
    end_of,
    start_of,
    task_of,
)


class Template:
    """The lists have the names of the tables. The `..._at` give the row of the recipe's number."""

    def __init__(self, recipe: Recipe, equipment: Equipment) -> None:
        self._recipe, self._equipment = recipe, equipment
        own = blocks_of(recipe)
        block_of = {task: number for number, group in enumerate(own) for task in group}
        # Each use's stand together, and so do each block's.
        upkeep = sorted(
            recipe.preparations,
            key=lambda x: (block_of[recipe.choices[recipe.uses[x.use].choice].task], x.use),
        )
        groups = [*own, *([each.task] for each in upkeep)]
        self._order = [task for group in groups for task in group]
        self.task_at = {task: row for row, task in enumerate(self._order)}
        self.choice_at: dict[int, int] = {}
        self.backup_at: dict[int, int] = {}
        self.jobs = [rows.Job(0, len(own))]
        self.blocks = [rows.Block() for _ in groups]
        self.tasks = [rows.Task(block) for block, group in enumerate(groups) for _ in group]
        self.events: list[rows.Event] = []
        self.arcs: list[rows.Arc] = []
        self.links: list[rows.Link] = []
        self.choices: list[rows.Choice] = []
        self.options: list[rows.Option] = []
        self.slots: list[rows.Slot] = []
        self.alternatives: list[rows.Alternative] = []
        self.claims: list[rows.Claim] = []
        self.backups: list[rows.Backup] = []
        self.members: list[Member] = []
        self.flows: list[rows.Flow] = []
        # Uses, and after them demands, by number.
        self._needs: list[Use | Demand] = [*recipe.uses, *recipe.demands]
        self._slot_at: dict[int, int] = {}
        self._takers: dict[int, dict[int, list[tuple[int, int]]]] = {}
        self._add_choices()
        self._add_backups()
        self._add_tasks()
        self._add_followers()
        # As the recipe's, but with the choices' rows; and for each option, those that it is in.
        self._exclusions: list[Exclusion] = []
        self._excluded_by: dict[tuple[int, int], list[int]] = defaultdict(list)
        for rule in recipe.exclusions:
            self._exclude(tuple((self.choice_at[choice], option) for choice, option in rule))
        lags = self._add_links()
        first = 0
        for number, group in enumerate(groups):
            self._finish_block(number, range(first, first + len(group)), lags[number])
            first += len(group)
        self._add_exclusions()
        self._add_flows()
        for number, preparation in enumerate(upkeep, start=len(own)):
            self._add_upkeep(number, preparation)

    def _add_upkeep(self, number: int, preparation: Preparation) -> None:
        block = self.blocks[number]
        block.serves, block.anchor = self._slot_at[preparation.use], start_of(block.first_task)
        use = self.slots[block.serves]
        for served in (use, self.blocks[self.tasks[self.choices[use.choice].task].block]):
            served.first_upkeep, served.stop_upkeep = served.first_upkeep or number, number + 1
        first = self.choices[block.first_choice].first_option
        for row, option in zip(self.options[first:], preparation.options, strict=False):
            row.unit, row.work = option
        for claim in (each for each in self.claims if each.block == number):
            is_own = self.slots[claim.slot].choice == block.first_choice
            claim.upkeep = rows.ON_ITS_UNIT if is_own else rows.ON_A_NEED

    def _add_flows(self) -> None:
        stocks = self._equipment.stocks
        for flow in sorted(
            self._recipe.flows if stocks else (), key=lambda x: self.event_at(x.event)
        ):
            number = self.tasks[self.task_at[task_of(flow.event)]].block
            block, life = self.blocks[number], life_of(stocks[flow.stock].shelf_life)
            if block.first_flow == block.stop_flow:
                block.first_flow = len(self.flows)
            events = self._listed(Member(event=self.event_at(each)) for each in flow.events)
            self.flows.append(rows.Flow(flow.stock, flow.amount, life, number, *events))
            block.stop_flow = len(self.flows)

    def event_at(self, event: int) -> int:
        return 2 * self.task_at[task_of(event)] + event % 2

    def _listed(self, members: Iterable[Member]) -> tuple[int, int]:
        first = len(self.members)
        self.members += members
        return first, len(self.members)

    def _add_choices(self) -> None:
        recipe = self._recipe
        owned: dict[int, list[int]] = defaultdict(list)
        for number, choice in enumerate(recipe.choices):
            owned[choice.task].append(number)
        chosen: dict[int, list[int]] = defaultdict(list)
        plain: dict[int, list[int]] = defaultdict(list)
        for number, need in enumerate(self._needs):
            if need.choice is not None:
                chosen[need.choice].append(number)
            elif isinstance(need, Demand):
                plain[need.task].append(number)
        for task, row in zip(self._order, self.tasks, strict=True):
            row.first_choice = len(self.choices)
            for number in owned[task]:
                self.choice_at[number] = len(self.choices)
                self._add_choice(task, number, recipe.choices[number].size, chosen[number])
            if plain[task]:
                self._add_choice(task, NONE, 1, plain[task])
            row.stop_choice = len(self.choices)

    def _add_choice(self, task: int, source: int, size: int, needs: Sequence[int]) -> None:
        choice = rows.Choice(self.task_at[task], source, len(self.options), size, len(self.slots))
        block = self.tasks[choice.task].block
        optional = self._recipe.tasks[task].optional
        self.options += [rows.Option() for _ in range(size)]
        for number in needs:
            need = self._needs[number]
            slot = self._use(need, number) if isinstance(need, Use) else self._demand(need)
            slot.choice, slot.first_alternative = len(self.choices), len(self.alternatives)
            self._slot_at[number] = len(self.slots)
            for option in range(size):
                first = len(self.claims)
                self.claims += [
                    rows.Claim(timeline, block, len(self.slots), family, amount, optional)
                    for timeline, family, amount in self._equipment.claims(need, option)
                ]
                self.alternatives.append(rows.Alternative(first, len(self.claims)))
            self.slots.append(slot)
        choice.stop_slot = len(self.slots)
        choice.entangled = len(needs) > 1
        self.choices.append(choice)

    def _use(self, use: Use, number: int) -> rows.Slot:
        slot = rows.Slot(start=self.event_at(use.start), end=self.event_at(use.end))
        slot.length = self._recipe.least_lengths[number]
        slot.first_reserved, slot.stop_reserved = self._listed(
            Member(event=self.event_at(event)) for event in use.reserved_until
        )
        slot.first_later, slot.stop_later = self._listed(
            Member(event=self.event_at(event)) for event in use.later_starts
        )
        return slot

    def _demand(self, demand: Demand) -> rows.Slot:
        task = self.task_at[demand.task]
        parts = (NONE if part is None else part for part in (demand.first, demand.last))
        slot = rows.Slot(start=start_of(task), end=end_of(task), task=task)
        slot.first, slot.last = parts
        slot.length = self._equipment.length(self._recipe, demand)
        return slot

    def _add_backups(self) -> None:
        backups = self._recipe.backups
        order = sorted(range(len(backups)), key=lambda n: self.task_at[backups[n].culture])
        self.backup_at = {number: row for row, number in enumerate(order)}
        for backup in (backups[number] for number in order):
            duplicates = self._listed(
                Member(event=2 * self.task_at[task], duplicate=2 * self.task_at[duplicate])
                for task, duplicate in backup.duplicates
            )
            previous = NONE if backup.previous is None else self.backup_at[backup.previous]
            tasks = self.task_at[backup.task], self.task_at[backup.culture]
            self.backups.append(rows.Backup(*tasks, previous, backup.losses, *duplicates))

    def _add_tasks(self) -> None:
        recipe, equipment = self._recipe, self._equipment
        demands: dict[int, list[int]] = defaultdict(list)
        for number, demand in enumerate(recipe.demands, start=len(recipe.uses)):
            demands[demand.task].append(number)
            if demand.beyond is not None:
                slot = self.slots[self._slot_at[number]]
                slot.beyond = self._slot_at[len(recipe.uses) + demand.beyond]
        for number, row in zip(self._order, self.tasks, strict=True):
            task = recipe.tasks[number]
            if task.condition:
                row.backup = self.backup_at[task.condition.backup]
                row.if_grown = task.condition.grown
            row.pausable, row.may_idle = task.pausable, task.may_idle
            row.first_duration = equipment.durations_at(task.durations)
            row.shortest, row.longest = min(task.durations), max(task.durations)
            if task.choice is not None and row.shortest < row.longest:
                row.choice = self.choice_at[task.choice]
                self.choices[row.choice].timed = self.choices[row.choice].entangled = 1
            closing = [use for use in task.works_in if equipment.closes(recipe.uses[use])]
            sites = [self._slot_at[n] for n in closing + (demands[number] if task.pausable else [])]
            row.first_site, row.stop_site = self._listed(Member(slot=slot) for slot in sites)
            for slot in (self.slots[each] for each in sites):
                self.choices[slot.choice].entangled = self.blocks[row.block].has_hours = 1
                if slot.task == NONE and slot.start == self.event_at(start_of(number)):
                    slot.open_for = min(row.shortest, 1) if task.pausable else row.shortest
            if task.pausable and not sites:
                # Nothing can pause it, but its length must still be held.
                self.blocks[row.block].has_hours = 1
            self.events += [
                rows.Event(start_of(number), equipment.calendar_at(task.start_windows)),
                rows.Event(end_of(number), equipment.calendar_at(task.end_windows)),
            ]

    def _exclude(self, rule: Exclusion) -> None:
        for pair in rule:
            self._excluded_by[pair].append(len(self._exclusions))
        self._exclusions.append(rule)

    def _keep_apart(self, one: int, two: int) -> None:
        """Two uses that must overlap in time cannot share a unit."""
        if self.slots[one].choice == self.slots[two].choice:
            return
        mine, theirs = self._options_by_unit(one), self._options_by_unit(two)
        for unit in mine.keys() & theirs.keys():
            for first, second in product(mine[unit], theirs[unit]):
                if set(self._excluded_by.get(first, ())).isdisjoint(
                    self._excluded_by.get(second, ())
                ):
                    self._exclude((first, second))

    def _options_by_unit(self, number: int) -> dict[int, list[tuple[int, int]]]:
        if number not in self._takers:
            slot, takers = self.slots[number], defaultdict(list)
            for option in range(self.choices[slot.choice].size):
                row = self.alternatives[slot.first_alternative + option]
                for claim in self.claims[row.first_claim : row.stop_claim]:
                    takers[claim.timeline].append((slot.choice, option))
            self._takers[number] = takers
        return self._takers[number]

    def _add_exclusions(self) -> None:
        """Options of the same exclusions share one list. That it names them too does no harm."""
        choices, lists = self.choices, dict[tuple[int, ...], tuple[int, int]]()
        for (number, option), rules in self._excluded_by.items():
            choices[number].entangled = choices[number].excludes = 1
            if (key := tuple(rules)) not in lists:
                pairs = sorted({pair for rule in rules for pair in self._exclusions[rule]})
                lists[key] = self._listed(
                    Member(option=choices[other].first_option + each) for other, each in pairs
                )
            row = self.options[choices[number].first_option + option]
            row.first_excluded, row.stop_excluded = lists[key]
        edges = {(rule[0][0], choice) for rule in self._exclusions for choice, _ in rule}
        for group in components(range(len(choices)), sorted(edges | {x[::-1] for x in edges})):
            for number in group:
                choices[number].group = group[0]

    def _add_followers(self) -> None:
        followers: dict[int, list[int]] = defaultdict(list)
        for one, two in self._recipe.consecutive:
            followers[self._slot_at[one]].append(self._slot_at[two])
        for first, seconds in followers.items():
            slot = self.slots[first]
            slot.first_follower, slot.stop_follower = self._listed(Member(slot=s) for s in seconds)

    def _add_links(self) -> dict[int, list[Lag]]:
        """Returns the lags that stay within each block."""
        inside: dict[int, list[Lag]] = defaultdict(list)
        for lag in self._recipe.lags:
            before, after = self.event_at(lag.before), self.event_at(lag.after)
            one, two = self.tasks[task_of(before)].block, self.tasks[task_of(after)].block
            if one == two:
                inside[one].append(Lag(before, after, lag.least))
            else:
                self.links.append(rows.Link(before, after, lag.least, one, two, one < two))
        return inside

    def _finish_block(self, number: int, tasks: range, lags: Sequence[Lag]) -> None:
        block, offset = self.blocks[number], start_of(tasks[0])
        before = self.blocks[number - 1] if number else rows.Block()
        block.first_task, block.stop_task = tasks.start, tasks.stop
        block.first_choice = self.tasks[tasks[0]].first_choice
        block.stop_choice = self.tasks[tasks[-1]].stop_choice
        choices = self.choices[block.first_choice : block.stop_choice]
        block.first_slot = before.stop_slot
        block.stop_slot = choices[-1].stop_slot if choices else before.stop_slot
        block.first_backup = before.stop_backup
        block.stop_backup = before.stop_backup + sum(b.culture in tasks for b in self.backups)
        # The block alone, so that its longest paths cost the same in a recipe of any size.
        network = Recipe(
            tuple(self._recipe.tasks[self._order[task]] for task in tasks),
            (),
            (),
            tuple(
                evolve(lag, before=lag.before - offset, after=lag.after - offset) for lag in lags
            ),
        )
        heads = propagated([0] * 2 * len(tasks), network.arcs)
        self._add_arcs(block, network, heads)
        self._add_rivals(block, network)
        certain = [task for task in tasks if self.tasks[task].backup == NONE]
        block.finish = max(map(end_of, reversed(certain)), key=lambda event: heads[event - offset])
        block.reach = 2 * heads[block.finish - offset] + self._equipment.typical_length
        slots = range(block.first_slot, block.stop_slot)
        block.primary = max(
            (slot for slot in slots if task_of(self.slots[slot].start) in certain),
            key=lambda slot: (self._pressure(slot), self.slots[slot].length),
            default=NONE,
        )
        block.anchor = self.slots[block.primary].start if block.primary != NONE else 2 * certain[0]
        block.calendared = any(
            event.windows != NONE for event in self.events[offset : start_of(tasks.stop)]
        ) or any(self._equipment.has_calendar(each) for s in slots for each in self._timelines(s))

    def _add_arcs(self, block: rows.Block, network: Recipe, heads: Sequence[int]) -> None:
        """Forwards in time, then backwards, so that one pass settles most of them."""
        offset = start_of(block.first_task)
        arcs = [(rows.Arc(lag.before, lag.after, lag.least), NONE) for lag in network.lags]
        for index, task in enumerate(network.tasks):
            start, end = start_of(index), end_of(index)
            arcs.append((rows.Arc(start, end, min(task.durations)), index))
            if not (task.may_idle or task.pausable):
                arcs.append((rows.Arc(end, start, -max(task.durations)), index))

        def position(arc: rows.Arc) -> tuple[int, int, int]:
            one, two = (heads[arc.before], arc.before), (heads[arc.after], arc.after)
            return (0, *one) if one < two else (1, -one[0], -one[1])

        block.first_arc = len(self.arcs)
        for arc, index in sorted(arcs, key=lambda each: position(each[0])):
            if index != NONE and arc.before < arc.after:
                self.tasks[block.first_task + index].least_arc = len(self.arcs)
            elif index != NONE:
                self.tasks[block.first_task + index].most_arc = len(self.arcs)
            self.arcs.append(rows.Arc(arc.before + offset, arc.after + offset, arc.least))
        block.stop_arc = len(self.arcs)

    def _claims(self, slot: int) -> list[rows.Claim]:
        row = self.slots[slot]
        alternatives = self.alternatives[
            row.first_alternative : row.first_alternative + self.choices[row.choice].size
        ]
        return (
            self.claims[alternatives[0].first_claim : alternatives[-1].stop_claim]
            if alternatives
            else []
        )

    def _timelines(self, slot: int) -> set[int]:
        return set(self._options_by_unit(slot))

    def _pressure(self, slot: int) -> float:
        timelines = self._timelines(slot)
        return sum(map(self._equipment.load.__getitem__, timelines)) / max(1, len(timelines))

    def _add_rivals(self, block: rows.Block, network: Recipe) -> None:
        offset, slots = start_of(block.first_task), range(block.first_slot, block.stop_slot)
        timelines = {slot: self._timelines(slot) for slot in slots}

        def always_before(one: int, two: int, shared: set[int]) -> bool:
            first, second = self.slots[one], self.slots[two]
            if first.first_reserved < first.stop_reserved:
                return False
            apart = network.distances_from(first.end - offset)[second.start - offset]
            families = self._claims(one)[0].family, self._claims(two)[0].family
            return all(apart >= self._equipment.gap(timeline, *families) for timeline in shared)

        def never_before(one: int, two: int) -> bool:
            end, start = self.slots[one].end - offset, self.slots[two].start - offset
            return network.distances_from(start)[end] > 0

        glued = any(self.slots[s].first_follower < self.slots[s].stop_follower for s in slots)
        rivals: dict[int, list[int]] = defaultdict(list)
        for one, two in combinations(slots, 2):
            if (shared := timelines[one] & timelines[two]) and (
                glued or not (always_before(one, two, shared) or always_before(two, one, shared))
            ):
                rivals[one].append(two)
                rivals[two].append(one)
                if (
                    self.slots[one].task == NONE
                    and never_before(one, two)
                    and never_before(two, one)
                ):
                    self._keep_apart(one, two)
        for number, others in rivals.items():
            slot = self.slots[number]
            slot.first_rival, slot.stop_rival = self._listed(Member(slot=each) for each in others)
            self.choices[slot.choice].entangled = block.has_rivals = 1
