"""Users' names as MiniZinc identifiers, which share a namespace with the model and its library."""

import re
from collections.abc import Iterable
from itertools import count

_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_KEYWORDS = """
    ann annotation any array bool case constraint default diff div else elseif endif enum false
    float function if in include infinity int intersect let list maximize minimize mod not of op opt
    output par predicate record satisfy set solve string subset superset symdiff test then true
    tuple type union var variant_record where xor
"""
# Those of the library's constants and annotations that the pattern below does not catch.
_LIBRARY = """
    add_to_output annotated_expression anti_first_fail array_check_form bounds cache_result complete
    computed_domain debug_mode dom_w_deg domain domain_change_constraint empty_annotation first_fail
    impact input_order is_defined_var is_reverse_map largest max_regret maybe_partial
    most_constrained no_cse no_output occurrence output_only output_var restart_none smallest
    var_is_introduced
"""
_LIBRARY_PATTERN = re.compile(r"(mzn|ctx|promise|X_INTRODUCED)_|(in|out)domain|_|.*_propagation$")


class Identifiers:
    def __init__(self, model_code: str) -> None:
        self._taken = {*re.findall(r"\w+", model_code), *_KEYWORDS.split(), *_LIBRARY.split()}

    def of(self, names: Iterable[str], kind: str) -> dict[str, str]:
        """A name that is taken gets its kind after it, as in `paste_task`."""
        return {name: self._new(name, kind) for name in names}

    def _new(self, name: str, kind: str) -> str:
        # No quote or control character may stand in an identifier, and symbols spell operators.
        own = "".join(x if x.isprintable() and x not in "'\\\"" else "_" for x in name)
        own = f"{kind}_{own}" if _LIBRARY_PATTERN.match(own) or not re.search(r"\w", own) else own
        numbered = (f"{own}_{kind}_{number}" for number in count(2))
        free = (x for each in ([own, f"{own}_{kind}"], numbered) for x in each)
        self._taken.add(chosen := next(x for x in free if x not in self._taken))
        return chosen if _PLAIN.fullmatch(chosen) else f"'{chosen}'"
