"""Compiled, a function gives what its Python gives; what C would get wrong is refused."""

import ctypes
from itertools import product
from math import log

import pytest

from kernel_compiler.toolchain import build_library
from kernel_compiler.translation import translate

SQUARES = (0, 1, 4, 9)
PAIRS = ((1, 2), (3, 5))


def division(a: int, b: int) -> int:
    return 1000 * (a // b) + a % b


def deciding_operands(a: int, b: int) -> int:
    return 100 * (a or b) + 10 * (a and b) + (not a)


def comparisons(a: int, b: int) -> int:
    return (-1 <= a < b) + 2 * (a in (b, 2)) + 4 * ((a, 1) < (b, a)) + 8 * ((a, b) == (b, a))


def _ordered(a: int, b: int) -> tuple[int, int]:
    return min(a, b), max(a, b, -2)


def tuples(a: int, b: int) -> int:
    a, b = b, a
    low, high = _ordered(a, b - 1)
    one, two = PAIRS[abs(a) % 2]
    return 100 * low + 10 * high + one * two + _ordered(a, b)[1]


def loops(a: int, b: int) -> int:
    total, steps = 0, range(a, b)
    for step in steps:
        if step == 1:
            continue
        total += step
        step += 5
    for step in range(b, a, -1):
        total = 2 * total - step
    for square in SQUARES:
        while total > square:
            total -= 7
    return total + len(steps)


def floats(a: int, b: int) -> int:
    mean = (a + b) / 2
    return int(1000 * log(1 + abs(mean)) * 1.5**a - max(b, 0.5)) + 3 ** abs(b) + (a << 40 >> 2)


def table(a: int, b: int) -> int:
    return SQUARES[abs(a) + abs(b)]


FUNCTIONS = division, deciding_operands, comparisons, tuples, loops, floats, table


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("compiled") / "functions.so"
    build_library(translate(FUNCTIONS), path)
    return ctypes.CDLL(str(path))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_results_and_errors_are_those_of_python(function, library):
    entry = library[f"entry_{function.__name__}"]
    entry.restype = ctypes.c_int64
    for arguments in product(range(-3, 4), repeat=2):
        fault = (ctypes.c_char_p * 2)()
        result = entry(fault, *map(ctypes.c_int64, arguments))
        try:
            expected = None, function(*arguments)
        except (ZeroDivisionError, IndexError) as error:
            expected = type(error).__name__.encode(), 0
        assert (fault[0], result) == expected, arguments


def allocates(a: int) -> int:
    return len([a])


def changes_type(a: int) -> int:
    a /= 2
    return a


def counts_in_twos(a: int) -> int:
    for step in range(0, 9, 2):
        a += step
    return a


def copies_numbers(a: int) -> int:
    return SQUARES[1:3][a]


@pytest.mark.parametrize("function", [allocates, changes_type, counts_in_twos, copies_numbers])
def test_what_cannot_be_translated_is_refused_with_its_line(function):
    line = function.__code__.co_firstlineno + 1
    with pytest.raises(SyntaxError, match=f"test_translation.py:{line}, in {function.__name__}: "):
        translate([function])
