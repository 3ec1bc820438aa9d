"""A plan that stays loaded, on which changes are tried, kept and undone."""

from typing import TYPE_CHECKING, Any, Unpack

from attrs import evolve, frozen

from robustsched import api
from robustsched.core.errors import InputError
from robustsched.core.plans import Plan
from robustsched.dispatch import kinds
from robustsched.dispatch.kinds import PathLike
from robustsched.dispatch.settings import Settings

if TYPE_CHECKING:
    from robustsched.plant.answers import Explanation, Promise


@frozen
class Step:
    label: str
    plan: Plan


class Desk:
    """Every plan on it has passed the checker. Its `settings` are those of each search.

    A change that is tried becomes the `draft`, and takes the place of any other draft.
    """

    def __init__(self, plan: api.PlanSource, **settings: Unpack[Settings]) -> None:
        loaded = api.valid_plan(plan)
        kinds.command("replan", loaded.kind)
        self._steps, self._at, self._settings = [Step("Opened", loaded)], 0, settings
        self.draft: Step | None = None

    @property
    def plan(self) -> Plan:
        """As last kept."""
        return self._steps[self._at].plan

    @property
    def done(self) -> tuple[str, ...]:
        """The labels of the changes that are kept, the first first."""
        return tuple(each.label for each in self._steps[1 : self._at + 1])

    @property
    def undone(self) -> tuple[str, ...]:
        """Those that `redo` would bring back, the next first."""
        return tuple(each.label for each in self._steps[self._at + 1 :])

    def try_repair(self, label: str = "Repair", **options: Any) -> Plan:
        """With the options of `repair`."""
        return self.try_plan(api.repair(self.plan, **self._with_settings(options)), label)

    def try_replan(self, label: str = "Replan", **options: Any) -> Plan:
        """With the options of `replan`. `at` is by default the plan's own now."""
        if plant := self.plan.part("plant"):
            options.setdefault("at", plant.now or 0)
        return self.try_plan(api.replan(self.plan, **self._with_settings(options)), label)

    def try_plan(self, plan: api.PlanSource, label: str = "Change") -> Plan:
        """Such as another choice of a repair, or an accepted offer."""
        self.draft = Step(label, api.valid_plan(plan))
        return self.draft.plan

    def keep(self) -> Plan:
        if self.draft is None:
            raise InputError("There is nothing to keep: no change has been tried.")
        self._steps[self._at + 1 :] = [self.draft]
        self._at, self.draft = self._at + 1, None
        return self.plan

    def undo(self) -> Plan:
        """Drops the draft if there is one, and else takes back the last change that was kept."""
        if self.draft is None and not self._at:
            raise InputError("There is nothing to undo.")
        self._at, self.draft = self._at - (self.draft is None), None
        return self.plan

    def redo(self) -> Plan:
        if not self.undone:
            raise InputError("There is nothing to redo.")
        self._at, self.draft = self._at + 1, None
        return self.plan

    def why(self, order: str | None = None, **options: Any) -> "Explanation":
        return api.why(self.plan, order, **self._with_settings(options))

    def promise(self, product: str, **options: Any) -> "Promise":
        return api.promise(self.plan, product, **self._with_settings(options))

    def save(self, path: PathLike) -> None:
        """The plan as last kept, as `save_plan` writes it."""
        api.save_plan(evolve(self.plan, origin=self._steps[0].plan.origin), path)

    def _with_settings(self, options: dict[str, Any]) -> dict[str, Any]:
        return {**self._settings, **options}
