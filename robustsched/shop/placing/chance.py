"""Random numbers that are the same compiled and interpreted: Park and Miller's generator."""

from math import exp, log

from robustsched.shop.tables.records import Tables

MODULUS = 2**31 - 1


def uniform(shop: Tables) -> float:
    """Strictly between 0 and 1."""
    shop.state.random = shop.state.random * 48271 % MODULUS
    return shop.state.random / MODULUS


def below(shop: Tables, count: int) -> int:
    return int(uniform(shop) * count)


def mostly_small(shop: Tables, most: int) -> int:
    """From 1 to `most`, with each doubling as likely as the one before."""
    return min(most, int(exp(uniform(shop) * log(most + 1.0))))
