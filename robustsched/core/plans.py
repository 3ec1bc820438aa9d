"""What the plans of every kind have in common."""

from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias

from attrs import field, frozen

if TYPE_CHECKING:
    from robustsched.files.revisions import Revision

# Always exact. In JSON a Fraction is a string such as "401/2"; the other two are numbers.
Value: TypeAlias = int | Decimal | Fraction
# Fewer simulated runs than this give no interval, and no chance, that is worth showing.
ENOUGH_RUNS = 30


@frozen
class ObjectiveResult:
    """One stage's outcome. The bound and the proof hold given the values of the stages before."""

    name: str
    value: Value
    bound: Value | None = None
    proven: bool = False
    seconds: float = 0.0
    # How much of this objective the later stages were allowed to spend.
    slack: int = 0


@frozen
class Method:
    """A heuristic or a solver that took part in the search for a plan."""

    name: str
    # Whether it found the first plan or a better one.
    improved: bool = False
    # Whether it proved an objective's value, or a bound that such a proof rests on.
    proved: bool = False


@frozen(kw_only=True)
class Plan:
    """Base of each kind's plan, which adds `problem` and its own rows."""

    kind: ClassVar[str]
    # The module that describes what it shows.
    view: ClassVar[str]

    solver: str
    objectives: tuple[ObjectiveResult, ...]
    # In the order in which they started.
    methods: tuple[Method, ...] = field(default=(), eq=False)
    # The file that it was read from, or that the plan which it was made from was.
    origin: "Revision | None" = field(default=None, eq=False, repr=False)

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        proven = bool(self.objectives) and all(result.proven for result in self.objectives)
        return "optimal" if proven else "feasible"

    def part(self, kind: str) -> Any:
        """The plan of this kind that it is, or that it holds as a site's. None without one."""
        return self if kind == self.kind else None

    def objective(self, name: str) -> ObjectiveResult:
        for result in self.objectives:
            if result.name == name:
                return result
        raise KeyError(name)


@frozen
class Violation:
    """A broken rule: its stable name, and what is wrong in the user's own names."""

    rule: str
    message: str
