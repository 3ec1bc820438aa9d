"""One sitting at the board: its plan and history, and what is on the table just now."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, cast

from attrs import evolve, field, frozen

from robustsched import api
from robustsched.core.errors import InputError
from robustsched.core.plans import Plan
from robustsched.desk import Desk
from robustsched.dispatch.settings import Settings
from robustsched.files.revisions import Revision
from robustsched.plant.plan import PlantPlan

Json: TypeAlias = dict[str, Any]


def has_a_plant(found: object) -> bool:
    """Of a plan or a problem, which may be a site's."""
    return getattr(getattr(found, "plant", found), "kind", None) == "plant"


def plant_of(plan: Plan) -> PlantPlan:
    return cast("PlantPlan", plan.part("plant"))


@frozen
class Terms:
    """What every change is asked under. Times are in steps."""

    now: int = 0
    frozen_until: int = 0


@frozen
class Trial:
    """How the draft came about."""

    # Makes it again under other settings, and with more options such as a waiver.
    make: Callable[..., Plan] | None = None
    choices: Mapping[str, Plan] = field(factory=dict)
    warnings: tuple[str, ...] = ()
    # A moved bar is what the planner goes on from, so the next change keeps it unasked.
    is_move: bool = False


class Sitting:
    def __init__(self, path: Path, revision: Revision | None) -> None:
        """`revision` is that of the plan file as it was read, if it was."""
        self.path, self._revision = path, revision
        self._desk: Desk | None = None
        # For the opened plan, and after each change that is kept.
        self._terms = [Terms()]
        self._saved: Plan | None = None
        self.trial = Trial()

    def open(self, plan: Plan, *, is_saved: bool) -> None:
        self._desk = Desk(plan)
        self._saved = self._desk.plan if is_saved else None

    @property
    def is_open(self) -> bool:
        return self._desk is not None

    @property
    def desk(self) -> Desk:
        if self._desk is None:
            raise InputError("There is no plan yet.")
        return self._desk

    @property
    def shown(self) -> Plan:
        return self.desk.draft.plan if self.desk.draft else self.desk.plan

    @property
    def in_hand(self) -> Plan:
        """What Save would write."""
        return self.shown if self.trial.is_move else self.desk.plan

    @property
    def is_unsaved(self) -> bool:
        return self.is_open and self.in_hand is not self._saved

    @property
    def terms(self) -> Terms:
        own = self._terms[len(self.desk.done)]
        return evolve(own, now=max(own.now, plant_of(self.shown).now or 0))

    def timing(self) -> Json:
        """The terms, as `replan` and `promise` take them."""
        now, until = self.terms.now, self.terms.frozen_until
        return {"at": now, "freeze": until - now if until > now else None}

    def settle(self) -> None:
        """Before a change that starts from the plan on the screen."""
        if self.desk.draft and not self.trial.is_move:
            raise InputError(f"Keep or undo this first: {self.desk.draft.label}.")
        if self.desk.draft:
            self.keep()

    def attempt(
        self, label: str, make: Callable[..., Plan], settings: Settings, *, is_move: bool = False
    ) -> None:
        warnings: list[str] = []
        plan = self.desk.try_plan(make(**settings | {"on_warning": warnings.append}), label)
        choices = cast("Any", plan).choices() if plant_of(plan).alternatives else {}
        self.trial = Trial(make, choices, tuple(warnings), is_move)

    def put(self, label: str, plan: Plan) -> None:
        self.desk.try_plan(plan, label)
        self.trial = Trial()

    def keep(self, terms: Terms | None = None) -> None:
        terms = terms or self.terms
        self.desk.keep()
        self._terms[len(self.desk.done) :], self.trial = [terms], Trial()

    def set_terms(self, label: str, terms: Terms) -> None:
        self.put(label, self.desk.plan)
        self.keep(terms)

    def undo(self) -> None:
        self.desk.undo()
        self.trial = Trial()

    def redo(self) -> None:
        self.desk.redo()
        self.trial = Trial()

    @property
    def would_overwrite(self) -> bool:
        """Whether the file holds something that this sitting has not seen."""
        return self._revision.is_stale if self._revision else self.path.exists()

    def save(self) -> None:
        self._revision = Revision(self.path)
        api.save_plan(evolve(self.desk.plan, origin=self._revision), self.path)
        self._saved = self.desk.plan

    def read_again(self) -> None:
        """The file's plan becomes one more change, which can be undone."""
        plan = api.valid_plan(self.path)
        if not has_a_plant(plan):
            raise InputError(f"{self.path.name} no longer holds the plan of a plant.")
        self.put(f"Read {self.path.name} again", plan)
        self.keep(Terms())
        self._revision, self._saved = plan.origin, plan
