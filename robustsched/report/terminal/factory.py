"""A factory's plan in the terminal."""

from collections import Counter

from rich.console import Group, RenderableType

from robustsched.factory.plan import FactoryPlan
from robustsched.factory.problem import Machine
from robustsched.report.terminal.gantt import Bar, Gantt, Lane, colour, letter
from robustsched.report.terminal.text import add_row, counted, heading, table, text


def view(plan: FactoryPlan) -> RenderableType:
    factory = plan.problem
    makespan = max((row.end for row in plan.tasks), default=0)
    summary = (
        f"{counted(len(factory.jobs), 'job')} with {counted(len(plan.tasks), 'task')} "
        f"on {counted(len(factory.machines), 'machine')}. The last task ends at {makespan}."
    )
    jobs = [heading("Jobs"), _jobs(plan)] if factory.jobs else []
    return Group(heading("Summary"), text(summary), *jobs, heading("Machines in use"), _gantt(plan))


def _jobs(plan: FactoryPlan) -> RenderableType:
    rows = {row.index: row for row in plan.tasks}
    jobs = table("", "Job", ">Tasks", ">Start", ">End")
    for index, job in enumerate(plan.problem.jobs):
        start = min((rows[task].start for task in job.tasks), default=None)
        end = max((rows[task].end for task in job.tasks), default=None)
        mark = text(letter(index), colour(index))
        add_row(jobs, mark, job.name or index, len(job.tasks), start, end)
    return jobs


def _gantt(plan: FactoryPlan) -> Gantt:
    factory = plan.problem
    bars: dict[int, list[Bar]] = {}
    for row in plan.tasks:
        job = factory.tasks[row.index].job
        mark, style = ("#", "") if job is None else (letter(job), colour(job))
        for machine in factory.modes[row.mode].machines:
            bars.setdefault(machine, []).append(Bar(row.start, row.end, mark, style))
    names = Counter(machine.name for machine in factory.machines)

    def lane(index: int, machine: Machine) -> Lane:
        unique = machine.name and names[machine.name] == 1
        return Lane(
            machine.name if unique else f"{index}: {machine.name}",
            bars[index],
            lambda time: any(start <= time < end for start, end in machine.breaks),
        )

    lanes = [lane(index, factory.machines[index]) for index in sorted(bars)]
    return Gantt(lanes, "a letter is a job", spell_length=lambda steps: counted(steps, "step"))
