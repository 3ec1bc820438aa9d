"""The variants that a user asks for, and the problems that they stand for."""

import re
from collections.abc import Sequence

from attrs import frozen

from robustsched.core.errors import InfeasibleError, InputError
from robustsched.dispatch import kinds
from robustsched.dispatch.kinds import Problem
from robustsched.files.documents import from_data
from robustsched.files.wording import quoted, unknown

MAX_VARIANTS = 100

# Within a variant they apply in this order: a new unit can be given values, and can take over
# from the last of its type.
_ACTIONS = ("add-unit", "set", "remove-unit")
_CHANGE = re.compile(r"\s*(?:--)?([\w-]*)[\s=:]*(.*?)\s*", re.DOTALL)


@frozen
class Change:
    action: str
    subject: str

    def __str__(self) -> str:
        return f"{self.action} {self.subject}"


@frozen
class Changed:
    problem: Problem
    notes: tuple[str, ...] = ()
    # A removal may leave work with nowhere to run, which no problem file can express.
    infeasibility: InfeasibleError | None = None


def read_variants(
    add_unit: Sequence[str], remove_unit: Sequence[str], set_: Sequence[str], variant: Sequence[str]
) -> dict[str, Sequence[Change]]:
    """The changes of each variant, by its name."""
    singles = {"add-unit": add_unit, "remove-unit": remove_unit, "set": set_}
    wanted = [[Change(action, each.strip())] for action in singles for each in singles[action]]
    wanted += map(_read_changes, variant)
    if not wanted:
        raise InputError("Name a variant: --add-unit, --remove-unit, --set or --variant.")
    if len(wanted) > MAX_VARIANTS:
        raise InputError(f"Too many variants: {len(wanted)}; the limit is {MAX_VARIANTS}.")
    variants: dict[str, Sequence[Change]] = {}
    for changes in wanted:
        name = "; ".join(map(str, changes))
        if name in variants:
            raise InputError(
                f"The variant {quoted(name)} is given twice. Each option is a variant of its own;"
                f" to make both changes in one, write --variant {quoted(f'{name}; {name}')}."
            )
        variants[name] = changes
    return variants


def _read_changes(written: str) -> list[Change]:
    changes = []
    for part in written.removesuffix(";").split(";"):
        match = _CHANGE.fullmatch(part)
        assert match
        if match[1] not in _ACTIONS:
            raise InputError(
                f"--variant {quoted(written)}: {unknown('change', match[1], _ACTIONS)}"
            )
        changes.append(Change(match[1], match[2]))
    return changes


def apply(problem: Problem, changes: Sequence[Change]) -> Changed:
    """Edits the problem as data, which its ordinary reader then validates."""
    family = kinds.family(problem.kind)
    name = "; ".join(map(str, changes))
    source = f"--{name}" if len(changes) == 1 else f"--variant {quoted(name)}"
    notes: list[str] = []
    infeasibility = None
    for action in _ACTIONS:
        subjects = [from_data(c.subject, f"--{c}") for c in changes if c.action == action]
        if not subjects:
            continue
        data = family.problem_data(problem)
        for subject in subjects:
            try:
                if action == "set":
                    family.editor.set_key(data, subject)
                else:
                    notes += family.editor.change_unit(data, subject, add=action == "add-unit")
            except InfeasibleError as error:
                infeasibility = infeasibility or error
        problem = family.read_problem(from_data(data, source))
    return Changed(problem, tuple(notes), infeasibility)
