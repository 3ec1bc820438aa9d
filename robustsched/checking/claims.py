"""A plan's stated objective values, against those that its rows give."""

from collections.abc import Iterable, Iterator, Mapping

from robustsched.core.plans import ObjectiveResult, Value, Violation


def check_claims(
    claims: Iterable[ObjectiveResult], actual: Mapping[str, Value]
) -> Iterator[Violation]:
    for name, value in dict.fromkeys((claim.name, claim.value) for claim in claims):
        if name not in actual:
            yield Violation("objective", f"this plan has no objective {name}")
        elif value != actual[name]:
            yield Violation("objective", f"the plan claims {name} {value}, but has {actual[name]}")
