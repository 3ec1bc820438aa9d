"""A factory's plan."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from robustsched.factory.plan import FactoryPlan, FactoryRow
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
_MOST_MACHINES_COMPARED = 15


def brief(plan: FactoryPlan) -> Iterator[Block]:
    floor, factory = _Floor(plan), plan.problem
    yield Heading("Summary")
    yield (
        f"{counted(len(factory.jobs), 'job')} with {counted(len(plan.tasks), 'task')} "
        f"on {counted(len(factory.machines), 'machine')}. The last task ends at {floor.makespan}."
    )
    if jobs := floor.job_table().rows:
        rows = [
            (Line(*looks.mark(i)), factory.jobs[i].name or i, *x[1:4]) for i, x in enumerate(jobs)
        ]
        yield from (Heading("Jobs"), Grid(("", "Job", ">Tasks", ">Start", ">End"), rows))

    def lane(index: int) -> TextLane:
        machine, bars = factory.machines[index], []
        for row in floor.rows[index]:
            job = factory.tasks[row.index].job
            bars.append(
                TextBar(row.start, row.end, *(("#", "") if job is None else looks.mark(job)))
            )
        name = machine.name if floor.machines[index] == machine.name else f"{index}: {machine.name}"
        return TextLane(name, bars, lambda time: any(a <= time < b for a, b in machine.breaks))

    lanes, steps = list(map(lane, floor.rows)), partial(counted, noun="step")
    yield from (Heading("Machines in use"), TextGantt(lanes, "a letter is a job", str, steps))


def report(plan: FactoryPlan) -> Report:
    floor = _Floor(plan)
    ranked = sorted(floor.rows, key=lambda machine: -sum(floor.shares(machine)))
    figures = [
        Figure("Makespan", floor.makespan, proof_note(plan, "makespan")),
        Figure("Jobs", len(floor.jobs), counted(len(plan.tasks), "task")),
        Figure("Machines in use", f"{len(ranked)} of {len(floor.machines)}"),
        *(Figure("Bottleneck", floor.machines[m], f"{floor.busy(m)} busy") for m in ranked[:1]),
    ]
    busiest = [
        (
            Lane(floor.machines[machine], floor.busy(machine), machine == ranked[0]),
            list(zip((_WORK, looks.CHANGEOVER), floor.shares(machine), strict=True)),
        )
        for machine in ranked[:_MOST_MACHINES_COMPARED]
    ]
    sections = [
        Section("Machines", chart=floor.gantt(ranked[:1]), pictured=True),
        Section("Jobs", table=floor.job_table()),
        Section(
            "Utilisation", "The busiest machines.", shares_chart(busiest, "Share of the makespan")
        ),
    ]
    return plan_report(plan, figures, sections)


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
        for row in sorted(plan.tasks, key=lambda row: (row.start, row.end)):
            for machine in factory.modes[row.mode].machines:
                rows.setdefault(machine, []).append(row)
        self.rows = dict(sorted(rows.items()))
        self._setups = {(s.machine, s.task1, s.task2): s.duration for s in factory.setup_times}

    def job_of(self, row: FactoryRow) -> str | None:
        job = self.factory.tasks[row.index].job
        return None if job is None else self.jobs[job]

    def setups(self, machine: int) -> Iterator[tuple[int, int]]:
        for before, after in pairwise(self.rows[machine]):
            time = self._setups.get((machine, before.index, after.index), 0)
            if (end := min(before.end + time, after.start)) > before.end:
                yield before.end, end

    def shares(self, machine: int) -> tuple[float, float]:
        """Of work, and of changeovers."""
        work = sum(row.end - row.start for row in self.rows[machine])
        setups = sum(end - start for start, end in self.setups(machine))
        return work / max(1, self.makespan), setups / max(1, self.makespan)

    def busy(self, machine: int) -> str:
        return percent(sum(self.shares(machine)))

    def job_table(self) -> Table:
        rows = []
        for name, job in zip(self.jobs, self.factory.jobs, strict=True):
            start = min((self.by_index[task].start for task in job.tasks), default=None)
            end = max((self.by_index[task].end for task in job.tasks), default=None)
            rows.append((name, len(job.tasks), start, end, job.deadline))
        return Table("Jobs", ("job", "tasks", "start", "end", "deadline"), rows)

    def gantt(self, busiest: list[int]) -> Timeline:
        span = 0, self.makespan + max(1, self.makespan // 80)
        markers = [
            Marker(0, job.deadline, looks.DUE, {"title": name, "Deadline": job.deadline}, name)
            for name, job in zip(self.jobs, self.factory.jobs, strict=True)
            if job.deadline is not None and job.deadline <= 1.5 * self.makespan
        ]
        span = 0, max([span[1], *(int(marker.time) for marker in markers)])
        lanes, bars, behind = [Lane("Deadlines")] * bool(markers), [], []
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
            bars += [self._bar(lane, name, row) for row in rows]
        return Timeline(
            lanes=lanes,
            span=span,
            axis="Time",
            bars=[*behind, *bars],
            markers=markers,
            window=opening_window(span, len(bars)),
            lane_height=20,
        )

    def _bar(self, lane: int, machine: str, row: FactoryRow) -> Bar:
        task, job = self.factory.tasks[row.index], self.job_of(row)
        look = _NO_JOB if task.job is None else looks.series(task.job, f"Job {job}")
        tip: dict[str, Cell] = {
            "title": task.name or f"Task {row.index}",
            "Job": job,
            "Machine": machine,
        }
        tip |= {"From": row.start, "To": row.end}
        labels = [job or task.name]
        return Bar(lane, row.start, row.end, look, tip, labels, job)
