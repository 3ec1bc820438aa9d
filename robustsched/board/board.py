"""Runs one action at a time in the background, and publishes the state that all tabs show."""

import threading
import time
from functools import cached_property
from pathlib import Path
from typing import Any

from attrs import frozen

from robustsched import api
from robustsched.board import answers
from robustsched.board.actions import ACTIONS, Actions
from robustsched.board.chart import chart_data
from robustsched.board.sitting import Json, Sitting, has_a_plant, plant_of
from robustsched.board.state import state_data
from robustsched.board.unsaved import Unsaved
from robustsched.core.errors import InputError, RobustschedError
from robustsched.core.plans import Plan
from robustsched.dispatch import kinds, planfile
from robustsched.dispatch.settings import Settings, running
from robustsched.files.documents import from_data
from robustsched.report.spelling import spell
from robustsched.solving.defects import describe_defect
from robustsched.solving.run import Progress


class OutOfTurnError(InputError):
    """The request was made on a state that is no more, or during another's search."""


@frozen(slots=False, eq=False)
class Picture:
    """The plan on the screen, and the kept one if it is a draft."""

    number: int
    plan: Plan
    kept: Plan | None

    @cached_property
    def chart(self) -> Json:
        return chart_data(plant_of(self.plan), plant_of(self.kept) if self.kept else None)


class _Job:
    def __init__(self, doing: str, limit: float) -> None:
        self.stop, self._doing, self._limit = threading.Event(), doing, limit
        self._started, self._best = time.monotonic(), ""

    def hear(self, progress: Progress) -> None:
        name, value = progress.objective.replace("_", " "), progress.value
        if name in ("remedies", "offers"):
            self._best = f"{value} of {progress.bound} {name} tried"
        elif value is not None and name.endswith(("lateness", "makespan", "moves")):
            self._best = f"Best so far: {name} {spell(value)}"

    def data(self) -> Json:
        seconds = time.monotonic() - self._started
        return {"doing": self._doing, "seconds": seconds, "limit": self._limit, "best": self._best}


class Board:
    """Only the running job touches the sitting. Requests read what it has last published."""

    def __init__(self, path: Path, out: Path | None, settings: Settings) -> None:
        with running(settings):
            found = _plan_or_problem(path)
        is_plan, self._settings = isinstance(found, Plan), settings
        target = out or (path if is_plan else path.with_name(f"{path.stem}-plan.json"))
        self._sitting = Sitting(target, found.origin if is_plan and target == path else None)
        self._unsaved = Unsaved(target)
        self._actions = Actions(self._sitting, self._unsaved, found)
        self._lock, self._reply = threading.Lock(), dict[str, Any]()
        self._job: _Job | None = None
        self.picture: Picture | None = None
        # `version` counts all that a tab must redraw for, and `revision` the changes to the plan.
        self.version = self._revision = 0
        self._standing: object = None
        self._state: Json = {}
        if is_plan:
            self._sitting.open(found, is_saved=target == path)
        self._publish()
        if not is_plan and self._unsaved.left_over is None:
            self.start({"action": "solve", "revision": self._revision})

    @property
    def path(self) -> Path:
        return self._sitting.path

    @property
    def is_busy(self) -> bool:
        return self._job is not None

    @property
    def is_unsaved(self) -> bool:
        return bool(self._state["unsaved"])

    def state(self) -> Json:
        with self._lock:
            return self._state | {"version": self.version, "busy": self._job and self._job.data()}

    def stop(self) -> None:
        if job := self._job:
            job.stop.set()

    def start(self, request: Json) -> None:
        asked = from_data(request, "The request")
        action, doing, seconds = ACTIONS[asked["action"].choice(ACTIONS)]
        limit = min(seconds, self._settings["time_limit"])
        with self._lock:
            if self._job:
                raise OutOfTurnError("A search is running. Wait for it, or stop it.")
            if request.get("revision") != self._revision:
                raise OutOfTurnError("The plan was changed in another tab. This is the newer one.")
            job = self._job = _Job(doing, limit)
            self._state, self.version = self._state | {"notice": None}, self.version + 1

        def work() -> None:
            warnings: list[str] = []
            settings = self._settings | {"time_limit": limit, "stop": job.stop}
            settings |= {"on_progress": job.hear, "on_warning": warnings.append}
            try:
                reply = action(self._actions, asked, settings) or {}
            except RobustschedError as error:
                plant = plant_of(self.picture.plan).problem if self.picture else None
                reply = answers.refusal(error, request, plant)
            except Exception as error:
                reply = answers.notice(describe_defect(error), "bad")
            if warnings and "notice" not in reply:
                reply |= answers.notice("Please note", "warning", tuple(warnings))
            try:
                self._unsaved.note(self._sitting.in_hand if self._sitting.is_unsaved else None)
            except (InputError, OSError) as error:
                reply |= answers.notice(f"A crash would lose unsaved work: {error}", "warning")
            self._publish(reply)

        threading.Thread(target=work, name="board", daemon=True).start()

    def _publish(self, reply: Json | None = None) -> None:
        sitting, picture, old = self._sitting, self.picture, self.picture
        standing: object = None
        if sitting.is_open:
            kept = sitting.desk.plan if sitting.desk.draft else None
            if old is None or old.plan is not sitting.shown or old.kept is not kept:
                picture = Picture(old.number + 1 if old else 1, sitting.shown, kept)
            standing = picture, sitting.terms, len(sitting.desk.done)
        is_changed = standing != self._standing
        # An answer is of one plan, and stays until that changes.
        lasting = {} if is_changed else {"answer": self._reply.get("answer")}
        self._reply = {"notice": None, "answer": None} | lasting | (reply or {})
        try:
            state = state_data(sitting, self._unsaved.left_over) | self._reply
        except Exception as error:
            if not self._state:
                raise
            # Otherwise the board would stay busy, and its work could not be saved.
            state = self._state | answers.notice(describe_defect(error), "bad")
        with self._lock:
            self._standing, self._revision = standing, self._revision + is_changed
            self._state = state | {
                "revision": self._revision,
                "picture": picture and picture.number,
            }
            self.picture, self._job, self.version = picture, None, self.version + 1


def _plan_or_problem(path: Path) -> Any:
    is_plan = not kinds.is_buffer_source(path) and kinds.is_plan(planfile.read_plan_document(path))
    found: Any = api.valid_plan(path) if is_plan else api.load_problem(path)
    if not has_a_plant(found):
        raise InputError(f"{path}: the board takes a plant or its plan, and this is neither.")
    return found
