"""A factory's plan."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from robustsched.factory.measures import objective_values, working_spans
from robustsched.factory.plan import FactoryPlan, FactoryRow
from robustsched.factory.views.loads import Loads
from robustsched.files.wording import counted
from robustsched.report import looks
from robustsched.report.blocks import Block, Grid, Heading, Line, TextBar, TextGantt, TextLane
from robustsched.report.content import (
    Bar,
    Cell,
    Figure,
    Lane,
    Marker,
    Report,
    Section,
    Table,
    Timeline,
)
from robustsched.report.spelling import percent
from robustsched.report.views import (
    THIN,
    objectives_table,
    opening_window,
    plan_report,
    proof_note,
    shares_chart,
)

_WORK = looks.series(0, "Work")
_NO_JOB = looks.Look("No job", "#c3ccd5")
_PAUSED = looks.Look("Paused", "#ffffff", "#b8c0c8", texture="hatch")
_MOST_MACHINES_COMPARED = 15


def brief(plan: FactoryPlan) -> Iterator[Block]:
    floor, factory = _Floor(plan), plan.problem
    yield Heading("Summary")
    shared = len(factory.renewables)
    equipment = counted(floor.machine_count, "machine")
    equipment += f" and {counted(shared, 'renewable resource')}" if shared else ""
    yield (
        f"{counted(len(factory.jobs), 'job')} with {counted(len(plan.tasks), 'task')} "
        f"on {equipment}. The last task ends at {floor.makespan}."
    )
    if jobs := floor.job_table().rows:
        headings = ["", "Job", ">Tasks", ">Start", ">End"]
        headings += [">Due", ">Late by"] * factory.minimises_tardiness
        rows = [
            (Line(*looks.mark(i)), factory.jobs[i].name or i, *x[1:4], *x[5:])
            for i, x in enumerate(jobs)
        ]
        yield from (Heading("Jobs"), Grid(headings, rows))
    if shared:
        peaks = [row[:3] for row in floor.loads.summary().rows]
        yield from (Heading("Resources"), Grid(("Resource", ">Capacity", ">Peak"), peaks))

    def bars(rows: list[FactoryRow]) -> list[TextBar]:
        jobs = (factory.tasks[row.index].job for row in rows)
        return [
            TextBar(start, end, *(("#", "") if job is None else looks.mark(job)))
            for row, job in zip(rows, jobs, strict=True)
            for start, end in floor.unpaused(row)
        ]

    def lane(index: int) -> TextLane:
        machine = factory.machines[index]
        name = machine.name if floor.machines[index] == machine.name else f"{index}: {machine.name}"
        return TextLane(
            name,
            bars(floor.rows[index]),
            lambda time: any(a <= time < b for a, b in machine.breaks),
        )

    lanes, steps = list(map(lane, floor.rows)), partial(counted, noun="step")
    lanes += (TextLane(name, bars(rows), lambda _: False) for name, rows in floor.loose.items())
    yield from (Heading("Machines in use"), TextGantt(lanes, "a letter is a job", str, steps))


def report(plan: FactoryPlan) -> Report:
    floor = _Floor(plan)
    ranked = sorted(floor.rows, key=lambda machine: -sum(floor.shares(machine)))
    figures = [
        *_objective_figures(plan),
        Figure("Makespan", floor.makespan, proof_note(plan, "makespan")),
        Figure("Jobs", len(floor.jobs), counted(len(plan.tasks), "task")),
        Figure("Machines in use", f"{len(ranked)} of {floor.machine_count}"),
        *(Figure("Bottleneck", floor.machines[m], f"{floor.busy(m)} busy") for m in ranked[:1]),
    ]
    busiest = [
        (
            Lane(floor.machines[machine], floor.busy(machine), machine == ranked[0]),
            list(zip((_WORK, looks.CHANGEOVER), floor.shares(machine), strict=True)),
        )
        for machine in ranked[:_MOST_MACHINES_COMPARED]
    ]
    gantt = floor.gantt(ranked[:1])
    sections = [Section("Machines", chart=gantt, pictured=True)]
    if plan.problem.renewables:
        note = "A task holds its share while it pauses or idles."
        sections.append(Section("Resources", note, floor.loads.chart(gantt.span), pictured=True))
    sections.append(Section("Jobs", table=floor.job_table()))
    if busiest or not plan.problem.renewables:
        chart = shares_chart(busiest, "Share of the makespan")
        sections.append(Section("Utilisation", "The busiest machines.", chart))
    return plan_report(plan, figures, sections)


def _objective_figures(plan: FactoryPlan) -> Iterator[Figure]:
    """The file's objective and its terms, apart from the makespan, which is always shown."""
    factory = plan.problem
    values = objective_values(factory, plan.tasks)
    for name in dict.fromkeys((factory.objective_name, *dict(factory.objective))):
        if name != "makespan":
            yield Figure(name.replace("_", " ").capitalize(), values[name], proof_note(plan, name))


def tables(plan: FactoryPlan) -> Iterator[Table]:
    floor, factory = _Floor(plan), plan.problem
    rows = [
        (
            *(floor.job_of(row), factory.tasks[row.index].name, row.index, row.mode),
            ", ".join(floor.machines[machine] for machine in factory.modes[row.mode].machines),
            *(row.start, row.end),
        )
        for row in sorted(plan.tasks, key=lambda row: (row.start, row.end))
    ]
    yield Table("Schedule", ("job", "task", "index", "mode", "machines", "start", "end"), rows)
    yield floor.job_table()
    shares = [(floor.machines[machine], *floor.shares(machine)) for machine in floor.rows]
    yield Table("Utilisation", ("machine", "work_share", "changeover_share"), shares)
    if factory.renewables:
        yield from (floor.loads.summary(), floor.loads.table())
    yield objectives_table(plan)


def _distinct(names: list[str]) -> list[str]:
    """A factory file need not name anything, and may use a name twice."""
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name} #{index}".lstrip()
        for index, name in enumerate(names)
    ]


class _Floor:
    def __init__(self, plan: FactoryPlan) -> None:
        self.factory = factory = plan.problem
        self.by_index = {row.index: row for row in plan.tasks}
        self.makespan = max((row.end for row in plan.tasks), default=0)
        self.machines = _distinct([machine.name for machine in factory.machines])
        self.jobs = _distinct([job.name for job in factory.jobs])
        rows: dict[int, list[FactoryRow]] = {}
        shared = factory.renewables.keys()
        self.machine_count = len(factory.machines) - len(shared)
        self.loads = Loads(plan, self.machines)
        # Tasks that have only renewable resources, in as few lanes as keep them apart.
        self.loose: dict[str, list[FactoryRow]] = {}
        for row in sorted(plan.tasks, key=lambda row: (row.start, row.end)):
            resources = factory.modes[row.mode].machines
            for machine in set(resources) - shared:
                rows.setdefault(machine, []).append(row)
            if resources and shared >= set(resources):
                free = (name for name, lane in self.loose.items() if lane[-1].end <= row.start)
                name = next(free, f"No machine ({len(self.loose) + 1})")
                self.loose.setdefault(name, []).append(row)
        self.rows = dict(sorted(rows.items()))
        self._setups = {(s.machine, s.task1, s.task2): s.duration for s in factory.setup_times}

    def job_of(self, row: FactoryRow) -> str | None:
        job = self.factory.tasks[row.index].job
        return None if job is None else self.jobs[job]

    def pauses(self, row: FactoryRow) -> list[tuple[int, int]]:
        if not self.factory.tasks[row.index].allow_breaks:
            return []
        return [(one[1], two[0]) for one, two in pairwise(working_spans(self.factory, row))]

    def unpaused(self, row: FactoryRow) -> Iterator[tuple[int, int]]:
        times = [row.start, *(time for pause in self.pauses(row) for time in pause), row.end]
        return zip(times[::2], times[1::2], strict=True)

    def setups(self, machine: int) -> Iterator[tuple[int, int]]:
        for before, after in pairwise(self.rows[machine]):
            time = self._setups.get((machine, before.index, after.index), 0)
            if (end := min(before.end + time, after.start)) > before.end:
                yield before.end, end

    def shares(self, machine: int) -> tuple[float, float]:
        """Of work, and of changeovers."""
        work = sum(end - start for row in self.rows[machine] for start, end in self.unpaused(row))
        setups = sum(end - start for start, end in self.setups(machine))
        return work / max(1, self.makespan), setups / max(1, self.makespan)

    def busy(self, machine: int) -> str:
        return percent(sum(self.shares(machine)))

    def job_table(self) -> Table:
        rows, dated = [], self.factory.minimises_tardiness
        for name, job in zip(self.jobs, self.factory.jobs, strict=True):
            start = min((self.by_index[task].start for task in job.tasks), default=None)
            end = max((self.by_index[task].end for task in job.tasks), default=None)
            late = None if job.due is None or end is None else max(0, end - job.due)
            rows.append((name, len(job.tasks), start, end, job.deadline, *(job.due, late) * dated))
        columns = ("job", "tasks", "start", "end", "deadline", *("due", "tardiness") * dated)
        return Table("Jobs", columns, rows)

    def _dates(self) -> Iterator[Marker]:
        for name, job in zip(self.jobs, self.factory.jobs, strict=True):
            if job.deadline is not None:
                yield Marker(
                    0, job.deadline, looks.DUE, {"title": name, "Deadline": job.deadline}, name
                )
            if job.due is not None and self.factory.minimises_tardiness:
                is_late = any(self.by_index[task].end > job.due for task in job.tasks)
                look = looks.OVERDUE if is_late else looks.DUE
                yield Marker(0, max(0, job.due), look, {"title": name, "Due": job.due}, name)

    def gantt(self, busiest: list[int]) -> Timeline:
        span = 0, self.makespan + max(1, self.makespan // 80)
        markers = [marker for marker in self._dates() if marker.time <= 1.5 * self.makespan]
        span = 0, max([span[1], *(int(marker.time) for marker in markers)])
        dates = Lane("Due dates" if self.factory.minimises_tardiness else "Deadlines")
        lanes, bars, behind = [dates] * bool(markers), [], []
        for lane, (machine, rows) in enumerate(self.rows.items(), len(lanes)):
            name = self.machines[machine]
            lanes.append(Lane(name, self.busy(machine), machine in busiest))
            for look, spans, band in (
                (looks.UNAVAILABLE, self.factory.machines[machine].breaks, (0.04, 0.96)),
                (looks.CHANGEOVER, self.setups(machine), THIN),
            ):
                for start, end in spans:
                    tip: dict[str, Cell] = {
                        "title": look.name,
                        "Machine": name,
                        "From": start,
                        "To": end,
                    }
                    behind.append(Bar(lane, start, end, look, tip, band=band))
            bars += [bar for row in rows for bar in self._bars(lane, name, row)]
        for lane, (name, rows) in enumerate(self.loose.items(), len(lanes)):
            lanes.append(Lane(name))
            bars += [bar for row in rows for bar in self._bars(lane, None, row)]
        return Timeline(
            lanes=lanes,
            span=span,
            axis="Time",
            bars=[*behind, *bars],
            markers=markers,
            window=opening_window(span, len(bars)),
            lane_height=20,
        )

    def _bars(self, lane: int, machine: str | None, row: FactoryRow) -> Iterator[Bar]:
        task, job = self.factory.tasks[row.index], self.job_of(row)
        look = _NO_JOB if task.job is None else looks.series(task.job, f"Job {job}")
        tip: dict[str, Cell] = {
            "title": task.name or f"Task {row.index}",
            "Job": job,
            "Machine": machine,
        }
        tip |= {"From": row.start, "To": row.end}
        amounts = self.factory.modes[row.mode].amounts.items()
        if demands := [f"{amount} {self.machines[index]}" for index, amount in amounts if amount]:
            tip["Demands"] = ", ".join(demands)
        for start, end in self.unpaused(row):
            yield Bar(lane, start, end, look, tip, [job or task.name], job)
        for start, end in self.pauses(row):
            yield Bar(lane, start, end, _PAUSED, tip, subject=job, band=THIN)
