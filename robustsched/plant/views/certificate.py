"""The verdict of `certify`, with its playbook."""

from collections.abc import Iterator

from robustsched.files.wording import counted, plain
from robustsched.plant.clock import format_time
from robustsched.plant.problem import Plant
from robustsched.plant.results import Certificate, Play, certificate_data
from robustsched.plant.views.instructions import move
from robustsched.plant.views.occupancy import calendar, moment, time_axis
from robustsched.report import looks
from robustsched.report.blocks import Block, Bullets, Grid, Heading, Line
from robustsched.report.content import Figure, Lane, Marker, Report, Section, Table, Timeline, Tone

_VERDICTS: dict[bool | None, tuple[str, Tone]] = {
    True: ("Certified", "good"),
    False: ("Refuted", "bad"),
    None: ("Undecided", "warning"),
}
_OUTCOMES = (
    looks.Look("A switch alone", "#0072b2", shape="diamond"),
    looks.Look("A switch and moves", "#e69f00", shape="diamond"),
    looks.Look("No switch suffices", looks.RED, shape="triangle-down"),
    looks.Look("Not known", "#ffffff", looks.MUTED, 1.2, shape="diamond"),
)


data = certificate_data


def brief(certificate: Certificate) -> Iterator[Block]:
    plant, tones = certificate.problem, {True: "", False: "bad", None: "warning"}
    yield from verdict(certificate)
    yield Bullets(certificate.violations)
    rows = [
        (f"{x.order}/{x.task}", format_time(plant, x.found_at), action, x.lateness)
        for x in certificate.playbook
        for action in [Line(_action(x, plant), tones[x.repairable])]
    ]
    if rows:
        lateness = plain(certificate.lateness)
        yield Heading(f"Playbook for one loss (lateness without a loss: {lateness})")
        yield Grid(("If this is lost", ">Found at", "Do this", ">Lateness"), rows)


def verdict(certificate: Certificate) -> Iterator[Line]:
    claim = f"a ({certificate.a},{certificate.b}) super-solution"
    moves = counted(certificate.b, "move")
    if certificate.holds:
        yield Line(f"Certified: the plan is {claim}.", "strong good")
        losses = counted(certificate.a, "loss", "losses")
        yield Line(f"After up to {losses}, switching to backups and at most {moves} mend it.")
    elif certificate.holds is None:
        yield Line(f"Undecided: time ran out before the plan was proven {claim}.", "strong warning")
        yield Line("No counterexample was found either. Raise --time-limit.")
    else:
        yield Line(f"Refuted: the plan is not {claim}.", "strong bad")
        if certificate.violations:
            yield Line("It breaks rules as it stands:")
        if certificate.counterexample:
            yield Line(
                f"Counterexample: losing {' and '.join(certificate.counterexample)} "
                f"cannot be mended by switching and at most {moves}."
            )


def _action(play: Play, plant: Plant) -> tuple[str, ...]:
    if play.repairable is None:
        return ("Not known: time ran out.",)
    if not play.repairable:
        return ("No switch suffices: run repair.",)
    return f"Switch to backup {play.backup}.", *(move(each, plant) for each in play.moves)


def report(certificate: Certificate) -> Report:
    word, tone = _VERDICTS[certificate.holds]
    plays = certificate.playbook
    mended = [play for play in plays if play.repairable]
    claim = f"({certificate.a},{certificate.b}) super-solution"
    worst = max((play.lateness for play in mended if play.lateness is not None), default=None)
    figures = [
        Figure("Verdict", word, f"as a {claim}", tone),
        Figure("Single losses that a switch mends", f"{len(mended)} of {len(plays)}"),
        Figure("Lateness without a loss", certificate.lateness),
        *[Figure("Worst lateness after a switch", worst)] * (worst is not None),
    ]
    lines = [*(str(line.text) for line in verdict(certificate)), *certificate.violations]
    sections = [Section("Verdict", lines=lines, pictured=True)]
    if plays:
        note = "Each culture at the time when its loss would be found, by what it takes to mend it."
        sections.append(
            Section(
                "Playbook for one loss",
                note,
                _chart(certificate),
                table=_playbook(certificate),
                pictured=True,
            )
        )
    return Report(
        certificate.problem.name or "Certificate", f"Is the plan a {claim}?", figures, sections
    )


def tables(certificate: Certificate) -> Iterator[Table]:
    yield _playbook(certificate)
    word, _ = _VERDICTS[certificate.holds]
    lost = ", ".join(certificate.counterexample or ())
    row = word.lower(), certificate.a, certificate.b, certificate.lateness, lost
    yield Table("Verdict", ("verdict", "a", "b", "lateness", "counterexample"), [row])
    if certificate.violations:
        yield Table("Violations", ("violation",), [(each,) for each in certificate.violations])


def _steps(certificate: Certificate, play: Play) -> str:
    return " ".join(_action(play, certificate.problem))


def _playbook(certificate: Certificate) -> Table:
    rows = [
        (
            *(f"{play.order}/{play.task}", moment(certificate.problem, play.found_at)),
            *(
                _steps(certificate, play),
                len(play.moves) if play.repairable else None,
                play.lateness,
            ),
        )
        for play in certificate.playbook
    ]
    return Table("Playbook", ("if_lost", "found_at", "action", "moves", "lateness"), rows)


def _chart(certificate: Certificate) -> Timeline:
    plant = certificate.problem
    lanes = [
        3 if play.repairable is None else int(bool(play.moves)) if play.repairable else 2
        for play in certificate.playbook
    ]
    markers = []
    for lane, play in zip(lanes, certificate.playbook, strict=True):
        name = f"{play.order}/{play.task}"
        tip = {
            "title": name,
            "Found at": moment(plant, play.found_at),
            "Do this": _steps(certificate, play),
        }
        markers.append(Marker(lane, play.found_at, _OUTCOMES[lane], tip, name))
    last = max(play.found_at for play in certificate.playbook)
    shown = _OUTCOMES if 3 in lanes else _OUTCOMES[:3]
    return Timeline(
        lanes=[Lane(look.name, str(lanes.count(index))) for index, look in enumerate(shown)],
        span=(0, last * 1.03),
        axis=time_axis(plant),
        markers=markers,
        calendar=calendar(plant, last),
        lane_height=32,
    )
