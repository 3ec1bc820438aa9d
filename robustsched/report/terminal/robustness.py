"""A plant's certificate and simulation in the terminal."""

from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.text import Text

from robustsched.plant.clock import format_time
from robustsched.plant.problem import Plant
from robustsched.plant.results import Certificate, Estimate, Outcomes, Play, Simulation
from robustsched.report.terminal.changes import move
from robustsched.report.terminal.text import (
    MOST_ROWS,
    add_row,
    bullets,
    counted,
    heading,
    plain,
    table,
    text,
)


def certificate_view(certificate: Certificate) -> RenderableType:
    return Group(*verdict(certificate), bullets(certificate.violations), *_playbook(certificate))


def verdict(certificate: Certificate) -> Iterator[Text]:
    claim = f"a ({certificate.a},{certificate.b}) super-solution"
    moves = counted(certificate.b, "move")
    if certificate.holds:
        yield text(f"Certified: the plan is {claim}.", "bold green")
        losses = counted(certificate.a, "loss", "losses")
        yield text(f"After up to {losses}, switching to backups and at most {moves} mend it.")
    elif certificate.holds is None:
        yield text(f"Undecided: time ran out before the plan was proven {claim}.", "bold yellow")
        yield text("No counterexample was found either. Raise --time-limit.")
    else:
        yield text(f"Refuted: the plan is not {claim}.", "bold red")
        if certificate.violations:
            yield text("It breaks rules as it stands:")
        if certificate.counterexample:
            yield text(
                f"Counterexample: losing {' and '.join(certificate.counterexample)} "
                f"cannot be mended by switching and at most {moves}."
            )


def _playbook(certificate: Certificate) -> Iterator[RenderableType]:
    if not certificate.playbook:
        return
    plant = certificate.problem
    yield heading(f"Playbook for one loss (lateness without a loss: {plain(certificate.lateness)})")
    plays = table("If this is lost", ">Found at", "Do this", ">Lateness")
    for play in certificate.playbook:
        lost = f"{play.order}/{play.task}"
        add_row(plays, lost, format_time(plant, play.found_at), action(play, plant), play.lateness)
    yield plays


def action(play: Play, plant: Plant) -> Text:
    if play.repairable is None:
        return text("Not known: time ran out.", "yellow")
    if not play.repairable:
        return text("No switch suffices: run repair.", "red")
    steps = [f"Switch to backup {play.backup}.", *(move(each, plant) for each in play.moves)]
    return Text("\n").join(map(text, steps))


def simulation_view(simulation: Simulation) -> RenderableType:
    rate = simulation.rate
    chance = "each task's own chance" if rate is None else f"a chance of {rate * 100:g}%"
    parts: list[RenderableType] = [
        text(f"Simulation: {counted(simulation.runs, 'run')}, seed {simulation.seed}", "bold"),
        text(
            f"Contamination has {chance}. "
            f"With none, lateness is {plain(simulation.planned_lateness)}."
        ),
    ]
    if simulation.runs < simulation.runs_asked:
        parts.append(text(f"Stopped short of the {simulation.runs_asked} asked for.", "yellow"))
    return Group(
        *parts,
        Text(),
        _comparison(simulation),
        text(f"Lateness that backups save, on the same draws: {mean(simulation.lateness_saved)}."),
        text("In brackets, the 95% confidence interval of the mean.", "dim"),
        heading("Share of runs in which an order is on time"),
        *_on_time(simulation),
    )


def _comparison(simulation: Simulation) -> RenderableType:
    def figures(outcomes: Outcomes) -> dict[str, object]:
        return {
            "Lateness, mean": mean(outcomes.lateness),
            "Lateness, 95th percentile": f"{outcomes.lateness.p95:.1f}",
            "Moves, mean": mean(outcomes.moves),
            "Contaminations, mean": f"{outcomes.contaminations:.2f}",
            "Runs not repaired": outcomes.unrepaired,
        }

    comparison = table("", ">With backups", ">Without backups")
    without = figures(simulation.without_backups)
    for name, value in figures(simulation.with_backups).items():
        add_row(comparison, name, value, without[name])
    return comparison


def _on_time(simulation: Simulation) -> Iterator[RenderableType]:
    shares = list(simulation.with_backups.on_time)
    without = dict(simulation.without_backups.on_time)
    shown = shares if len(shares) <= MOST_ROWS else sorted(shares, key=lambda each: each[1])
    orders = table("Order", ">With backups", ">Without backups")
    for order, share in shown[:MOST_ROWS]:
        add_row(orders, order, f"{share:.0%}", f"{without[order]:.0%}")
    yield orders
    if len(shares) > MOST_ROWS:
        yield text(
            f"These are the {MOST_ROWS} worst of {len(shares)}; --json has every one.", "dim"
        )


def mean(estimate: Estimate) -> str:
    if estimate.interval is None:
        return f"{estimate.mean:.1f}"
    return f"{estimate.mean:.1f} ({estimate.interval[0]:.1f} to {estimate.interval[1]:.1f})"
