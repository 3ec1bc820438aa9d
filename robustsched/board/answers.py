"""Notices and answers as the page shows them: sentences, and buttons that ask for more."""

import re

from robustsched.board.sitting import Json, plant_of
from robustsched.core.errors import InfeasibleError, MoveError, RobustschedError
from robustsched.files.wording import plain
from robustsched.plant.answers import Explanation, Promise
from robustsched.plant.clock import format_time
from robustsched.plant.problem import Plant
from robustsched.plant.views import promise as offers
from robustsched.plant.views import why
from robustsched.report.spelling import spell
from robustsched.whatif.results import Comparison

# Messages are written for the command line, which the planner here has never seen.
_PLAIN_WORDS = [
    (re.compile(pattern), words)
    for pattern, words in (
        (r"^--(move|contaminated|down|paused|overrun|pin|unpin|cancel|name|from|for) .*?: ", ""),
        (r"after --at,", "after now,"),
        (r"--at\b", "Now"),
        (r"--waive \S+ would", "A waiver would"),
        (r"; `replan --unpin` lifts one", ""),
        (r" `(robustsched |worklist|replan --cancel)[^`]*`[^.]*\.", ""),
        (r"[Rr]aise --time-limit", "Search longer"),
        (r"a longer --time-limit", "a longer search"),
    )
]


def plainly(text: str) -> str:
    for pattern, words in _PLAIN_WORDS:
        text = pattern.sub(words, text)
    return text


def button(label: str, action: str, **request: object) -> Json:
    return {"label": label, "request": {"action": action, **request}}


def section(title: str, lines: list[str], *buttons: Json, tone: str = "plain") -> Json:
    return {"title": title, "lines": list(map(plainly, lines)), "buttons": buttons, "tone": tone}


def notice(text: str, tone: str, lines: tuple[str, ...] = (), *buttons: Json) -> Json:
    return {"notice": section(plainly(text), list(lines), *buttons, tone=tone)}


def changed_on_disk(name: str) -> Json:
    return notice(
        f"{name} holds changes that were not made here. Nothing was saved.",
        "warning",
        (),
        button("Replace it with this plan", "save", overwrite=True),
        button("Open that file instead", "read_again"),
    )


def refusal(error: RobustschedError, request: Json, plant: Plant | None) -> Json:
    if not isinstance(error, InfeasibleError):
        first, *rest = str(error).splitlines()
        return notice(first, "bad", tuple(line.strip(" -") for line in rest))
    nearest = (error.before, error.after) if isinstance(error, MoveError) else ()
    buttons = (
        {"label": f"Move to {format_time(plant, time)}", "request": request | {"time": time}}
        for time in nearest
        if plant and time is not None and request["action"] == "move"
    )
    return notice(error.message, "bad", error.conflict, *buttons)


def _answer(title: str, *sections: Json) -> Json:
    return {"answer": {"title": title, "sections": [each for each in sections if each["lines"]]}}


def of_promise(answer: Promise) -> Json:
    each_offer = (
        section(
            f"{each.name.capitalize()}: {offers.TERMS[each.name]}",
            list(offers.described(answer, each)),
            *[button(f"Accept {each.name}", "accept", offer=each.name)] * bool(each.plan),
        )
        for each in offers.offers(answer)
    )
    return _answer(offers.headline(answer), section("", list(offers.verdict(answer))), *each_offer)


def of_why(answer: Explanation) -> Json:
    causes = [f"{each.name}: {spell(each.lateness)}" for each in answer.causes]
    remedies = [
        f"{each.meaning}: lateness {plain(each.lateness)}, gain {why.gain_of(each)}"
        for each in answer.remedies
    ]
    return _answer(
        why.headline(answer),
        section("To be on time", list(why.price(answer))),
        section("What would help", remedies and [*remedies, why.remedies_note(answer)]),
        section("Lateness, by what is waited for", causes),
        section("Waits", why.waits(answer) if answer.lateness else []),
    )


def of_hiring(comparison: Comparison, change: str) -> Json:
    lines = []
    for name, row in zip(("As the plant is", change), comparison.rows, strict=True):
        found = row.plan and plant_of(row.plan).objective("lateness")
        proof = "proven" if found and found.proven else "not proven"
        lines.append(
            f"{name}: " + (f"lateness {plain(found.value)}, {proof}." if found else "no plan.")
        )
    return _answer("What if", section("Each replanned for the least lateness", lines))
