"""Buffers that cannot be made whatever is bought, found before any solving."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Literal

from attrs import frozen

from robustsched.buffers.problem import Buffer, BufferProblem, Size, figure

Cause = Literal["too_large", "too_small", "material", "utilisation", "hold_vessel"]


@frozen
class Clash:
    buffer: Buffer
    cause: Cause
    message: str


def may_touch(buffer: Buffer, size: Size) -> bool:
    allowed = [material.casefold() for material in buffer.materials]
    return not allowed or (size.material or "").casefold() in allowed


def suits(problem: BufferProblem, buffer: Buffer, size: Size) -> bool:
    filled = problem.minimum_fill_ratio * size.volume <= buffer.volume <= size.volume
    return filled and may_touch(buffer, size)


def longest_hold(problem: BufferProblem, buffer: Buffer) -> Decimal:
    """The hold that its limit allows and that leaves time to turn the hold vessel round."""
    timing = problem.timing(buffer)
    _, use = buffer.use
    occupied = timing.hold_pre + timing.transfer + use + timing.hold_post
    return min(timing.hold_max, problem.cycle_time - occupied)


def find_clashes(problem: BufferProblem, *, basic: bool) -> list[Clash]:
    return [
        Clash(buffer, cause, f"{buffer.name} {message}")
        for buffer in problem.buffers
        for cause, message in _clashes_of(problem, buffer, basic)
    ]


def _clashes_of(problem: BufferProblem, buffer: Buffer, basic: bool) -> Iterator[tuple[Cause, str]]:
    if not any(suits(problem, buffer, size) for size in problem.sizes):
        yield _why_no_size(problem, buffer)
    timing = problem.timing(buffer)
    share, cycle = problem.maximum_prep_utilization, problem.cycle_time
    if timing.preparation > share * cycle:
        yield (
            "utilisation",
            f"takes {figure(timing.preparation)} h to prepare, but a vessel may work only"
            f" {figure(share * cycle)} h: {figure(share)} of the {figure(cycle)} h cycle",
        )
    if not basic and longest_hold(problem, buffer) < timing.hold_min:
        parts = {
            "hold pre": timing.hold_pre,
            "transfer": timing.transfer,
            "least hold": timing.hold_min,
            "use": buffer.use[1],
            "hold post": timing.hold_post,
        }
        terms = " + ".join(f"{name} {figure(hours)}" for name, hours in parts.items())
        yield (
            "hold_vessel",
            f"leaves no time to turn its hold vessel round: {terms}"
            f" = {figure(sum(parts.values(), Decimal(0)))} h, but the cycle is {figure(cycle)} h",
        )


def _why_no_size(problem: BufferProblem, buffer: Buffer) -> tuple[Cause, str]:
    allowed = sorted(
        (size for size in problem.sizes if may_touch(buffer, size)), key=lambda size: size.volume
    )
    materials = " or ".join(buffer.materials)
    if not allowed:
        offered = ", ".join(sorted({size.material or "not stated" for size in problem.sizes}))
        return "material", f"may touch only {materials}, but the vessels' materials are: {offered}"
    opening = f"({figure(buffer.volume)} L) fits no vessel{f' of {materials}' if materials else ''}"
    smaller = [size for size in allowed if size.volume < buffer.volume]
    if len(smaller) == len(allowed):
        largest = allowed[-1]
        return "too_large", (
            f"{opening}: the largest, {largest.name}, holds {figure(largest.volume)} L"
        )
    above, ratio = allowed[len(smaller)], problem.minimum_fill_ratio
    reason = (
        f"{above.name} needs at least {figure(ratio * above.volume)} L,"
        f" which is {figure(ratio)} of its {figure(above.volume)} L"
    )
    if smaller:
        reason += f", and {smaller[-1].name} holds only {figure(smaller[-1].volume)} L"
    return "too_small", f"{opening}: {reason}"
