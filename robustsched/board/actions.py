"""What the page can ask for, each as calls of the API."""

import math
import re
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, cast

from attrs import evolve

from robustsched import api
from robustsched.board import answers
from robustsched.board.sitting import Json, Sitting, plant_of
from robustsched.board.unsaved import Unsaved
from robustsched.core.errors import InputError
from robustsched.core.plans import Plan
from robustsched.dispatch.settings import Settings
from robustsched.files.node import Node
from robustsched.plant.answers import Promise
from robustsched.plant.clock import format_time, read_time
from robustsched.plant.problem import Plant
from robustsched.whatif.variants import Change, apply

# A drop is answered within a second, and news from the plant within ten.
_SECONDS_FOR_A_MOVE, _SECONDS_FOR_NEWS = 0.25, 10.0
# A YAML or JSON file could name another file, which the page must not be able to do.
_TABLES = ".csv", ".tsv", ".txt", ".xlsx", ".xlsm"
_UPLOADS = {"progress": "Progress", "orders": "Order book", "stock": "Stock count"}

# An answer or a notice for the page, if there is more to show than the plan.
Reply = Json | None
Action = Callable[["Actions", Node, Settings], Reply]


class Offered(NamedTuple):
    action: Action
    # What the page says meanwhile, and for how long at most.
    doing: str
    seconds: float


ACTIONS: dict[str, Offered] = {}


def _action(doing: str, seconds: float = math.inf) -> Callable[[Action], Action]:
    def register(action: Action) -> Action:
        ACTIONS[action.__name__] = Offered(action, doing, seconds)
        return action

    return register


def _text(request: Node, key: str) -> str | None:
    return given.text() if (given := request.get(key)) else None


class Actions:
    def __init__(self, sitting: Sitting, unsaved: Unsaved, unsolved: Any) -> None:
        self._sitting, self._unsaved, self._unsolved = sitting, unsaved, unsolved
        self._promised: tuple[Plan, Promise] | None = None

    @property
    def _plant(self) -> Plant:
        return plant_of(self._sitting.shown).problem

    def _time(self, request: Node, key: str) -> int:
        return read_time(self._plant, request[key].text(), key.capitalize())

    def _replan(self, **options: Any) -> Callable[..., Plan]:
        self._sitting.settle()
        return partial(api.replan, self._sitting.desk.plan, **self._sitting.timing(), **options)

    def _repair(self, label: str, request: Node, settings: Settings, **news: Any) -> None:
        self._sitting.settle()
        at = self._time(request, "found")
        if at < self._sitting.terms.now:
            now = format_time(self._plant, self._sitting.terms.now)
            raise InputError(f"It cannot be found before now, {now}.")
        repair = partial(api.repair, self._sitting.desk.plan, at=at, **news)
        self._sitting.attempt(label, repair, settings)

    @_action("Making the first plan")
    def solve(self, _: Node, settings: Settings) -> None:
        if not self._sitting.is_open:
            self._sitting.open(api.solve(self._unsolved, **settings), is_saved=False)

    @_action("Moving", _SECONDS_FOR_A_MOVE)
    def move(self, request: Node, settings: Settings) -> None:
        task, unit = request["task"].text(), _text(request, "unit")
        time = format_time(self._plant, self._time(request, "time")) if request.get("time") else ""
        where = " on ".join(filter(None, (time, unit)))
        replan = self._replan(move=f"{task}={time}{f'@{unit}' if unit else ''}")
        self._sitting.attempt(f"Move {task} to {where}", replan, settings, is_move=True)

    @_action("Pinning", 0)
    def pin(self, request: Node, settings: Settings) -> None:
        task, key = request["task"].text(), "pin" if request["pinned"].boolean() else "unpin"
        replan = self._replan(prefer="stable", **{key: task})
        self._sitting.attempt(f"{key.capitalize()} {task}", replan, settings)
        changes = plant_of(self._sitting.shown).changes
        if not (changes and changes.moves):
            self._sitting.keep()

    @_action("Setting the time")
    def set_now(self, request: Node, _: Settings) -> None:
        self._sitting.settle()
        now, known = self._time(request, "time"), plant_of(self._sitting.shown).now or 0
        if now < known:
            raise InputError(f"The plan is already as of {format_time(self._plant, known)}.")
        terms = evolve(self._sitting.terms, now=now)
        self._sitting.set_terms(f"Now is {format_time(self._plant, now)}", terms)

    @_action("Freezing")
    def freeze(self, request: Node, _: Settings) -> None:
        self._sitting.settle()
        until = self._time(request, "until") if request.get("until") else 0
        if request.get("until") and until <= self._sitting.terms.now:
            raise InputError("A freeze must end after now.")
        label = f"Freeze until {format_time(self._plant, until)}" if until else "Lift the freeze"
        self._sitting.set_terms(label, evolve(self._sitting.terms, frozen_until=until))

    @_action("Repairing", _SECONDS_FOR_NEWS)
    def contaminated(self, request: Node, settings: Settings) -> None:
        task = request["task"].text()
        self._repair(f"{task} is contaminated", request, settings, contaminated=task)

    @_action("Repairing", _SECONDS_FOR_NEWS)
    def overrun(self, request: Node, settings: Settings) -> None:
        task, extra = request["task"].text(), request["extra"].text()
        self._repair(f"{task} takes {extra} longer", request, settings, overrun=f"{task}:{extra}")

    @_action("Repairing", _SECONDS_FOR_NEWS)
    def down(self, request: Node, settings: Settings) -> None:
        unit, start, end = (
            request["unit"].text(),
            *(self._time(request, x) for x in ("found", "to")),
        )
        is_pause = bool((given := request.get("harmless")) and given.boolean())
        until = format_time(self._plant, end)
        label = f"{unit} is {'paused' if is_pause else 'down'} until {until}"
        news = {
            "paused" if is_pause else "down": f"{unit}:{format_time(self._plant, start)}..{until}"
        }
        self._repair(label, request, settings, **news)

    @_action("Replanning", _SECONDS_FOR_NEWS)
    def actual(self, request: Node, settings: Settings) -> None:
        row = {key: _text(request, key) for key in ("order", "task", "backup", "start", "end")}
        label = f"Actual times of {row['order']}/{row['task']}"
        replan = self._replan(progress=[row])
        self._sitting.attempt(label, replan, settings)

    @_action("Reading the file and replanning", _SECONDS_FOR_NEWS)
    def upload(self, request: Node, settings: Settings) -> None:
        kind, content = request["kind"].choice(_UPLOADS), request.value.get("content")
        name = re.sub(r"[^\w.() -]", "_", request["name"].text())[-100:]
        if not (name.lower().endswith(_TABLES) and isinstance(content, bytes)):
            raise InputError(f"{name}: the board reads tables, as {', '.join(_TABLES)}.")
        replan = self._replan(archive=_text(request, "archive") == "yes")

        def with_the_file(**options: Any) -> Plan:
            with tempfile.TemporaryDirectory(prefix="robustsched-") as folder:
                (path := Path(folder, f"table{Path(name).suffix}")).write_bytes(content)
                warn = options.pop("on_warning")
                options["on_warning"] = lambda text: warn(text.replace(str(path), name))
                try:
                    return replan(**{kind: path}, **options)
                except InputError as error:
                    raise InputError(str(error).replace(str(path), name)) from None

        label = f"{_UPLOADS[kind]} from {name}"
        self._sitting.attempt(label, with_the_file, settings)

    @_action("Cancelling", _SECONDS_FOR_NEWS)
    def cancel(self, request: Node, settings: Settings) -> None:
        order = request["order"].text()
        replan = self._replan(cancel=order)
        self._sitting.attempt(f"Cancel {order}", replan, settings)

    @_action("Improving")
    def improve(self, _: Node, settings: Settings) -> None:
        self._sitting.attempt("Improve", self._replan(prefer="lateness"), settings)

    @_action("Searching longer")
    def again(self, request: Node, settings: Settings) -> None:
        trial, draft = self._sitting.trial, self._sitting.desk.draft
        if trial.make is None or draft is None:
            raise InputError("There is nothing to search again.")
        make, label = trial.make, draft.label
        if waivers := [each.text() for each in request.each("waive")]:
            earlier = getattr(make, "keywords", {}).get("waive", [])
            make, label = partial(make, waive=[*earlier, *waivers]), f"{label}, with a waiver"
        self._sitting.attempt(label, make, settings, is_move=trial.is_move)

    @_action("Checking")
    def choose(self, request: Node, _: Settings) -> None:
        choices, draft = self._sitting.trial.choices, self._sitting.desk.draft
        if draft is None or not choices:
            raise InputError("There is nothing to choose from.")
        self._sitting.desk.try_plan(choices[request["prefer"].choice(choices)], draft.label)

    @_action("Working out the offers")
    def promise(self, request: Node, settings: Settings) -> Reply:
        self._sitting.settle()
        plan, batches = self._sitting.desk.plan, request["batches"].integer(1)
        answer = api.promise(
            plan,
            f"{request['product'].text()}:{batches}",
            by=self._time(request, "by") if request.get("by") else None,
            name=_text(request, "name"),
            **self._sitting.timing(),
            **settings,
        )
        self._promised = plan, answer
        return answers.of_promise(answer)

    @_action("Checking")
    def accept(self, request: Node, _: Settings) -> None:
        self._sitting.settle()
        if self._promised is None or self._promised[0] is not self._sitting.desk.plan:
            raise InputError("The plan has changed since these offers. Ask again.")
        answer, name = self._promised[1], request["offer"].text()
        self._sitting.put(f"Accept the {name} offer of {answer.product}", answer.accepted(name))

    @_action("Trying remedies")
    def why(self, request: Node, settings: Settings) -> Reply:
        return answers.of_why(api.why(self._sitting.shown, _text(request, "order"), **settings))

    @_action("Trying one more unit")
    def hire(self, request: Node, settings: Settings) -> Reply:
        self._sitting.settle()
        plant = self._plant
        like = request["like"].choice({unit.type or unit.name for unit in plant.units}, "unit")
        changes = [Change("add-unit", like)]
        larger = cast("Plant", apply(plant, changes).problem)
        (new,) = larger.unit.keys() - plant.unit.keys()
        since = self._time(request, "from")
        changes += [Change("set", f"units.{new}.unavailable=[[0, {since}]]")] * bool(since)
        variant, now = "; ".join(map(str, changes)), self._sitting.terms.now
        found = api.what_if(
            plant_of(self._sitting.desk.plan),
            at=now,
            prefer="lateness",
            variant=variant,
            **settings,
        )
        return answers.of_hiring(found, f"One more {like} from {format_time(plant, since)}")

    @_action("Keeping")
    def keep(self, _: Node, __: Settings) -> None:
        self._sitting.keep()

    @_action("Undoing")
    def undo(self, _: Node, __: Settings) -> None:
        self._sitting.undo()

    @_action("Redoing")
    def redo(self, _: Node, __: Settings) -> None:
        self._sitting.redo()

    @_action("Saving")
    def save(self, request: Node, _: Settings) -> Reply:
        self._sitting.settle()
        name = self._sitting.path.name
        if self._sitting.would_overwrite and not request.get("overwrite"):
            return answers.changed_on_disk(name)
        self._sitting.save()
        return answers.notice(f"Saved as {name}.", "good")

    @_action("Reading the plan file")
    def read_again(self, _: Node, __: Settings) -> None:
        self._sitting.settle()
        self._sitting.read_again()

    @_action("Restoring")
    def restore(self, _: Node, __: Settings) -> None:
        if (path := self._unsaved.left_over) is None:
            raise InputError("There is no unsaved work to restore.")
        plan = api.valid_plan(path)
        if self._sitting.is_open:
            self._sitting.settle()
            self._sitting.put("Restore the unsaved work", plan)
            self._sitting.keep()
        else:
            self._sitting.open(plan, is_saved=False)
        self._unsaved.note(self._sitting.in_hand)
        self._unsaved.discard_left_over()

    @_action("Discarding")
    def discard(self, _: Node, __: Settings) -> None:
        self._unsaved.discard_left_over()
