"""Random numbers that are the same compiled and interpreted: Park and Miller's generator."""

from robustsched.shop.kernel.records import Tables

MODULUS = 2**31 - 1


def seeded(seed: int) -> int:
    """A first value for `State.random`."""
    return seed * 7919 % (MODULUS - 1) + 1


def uniform(shop: Tables) -> float:
    """Strictly between 0 and 1."""
    product = shop.state.random * 48271
    # The remainder, without a division.
    product = (product & MODULUS) + (product >> 31)
    shop.state.random = (product & MODULUS) + (product >> 31)
    return shop.state.random * (1 / 2**31)


def below(shop: Tables, count: int) -> int:
    return int(uniform(shop) * count)


def mostly_small(shop: Tables, most: int) -> int:
    """From 1 to `most`, with each doubling as likely as the one before."""
    doublings = 1
    while most >> doublings:
        doublings += 1
    least = 1 << below(shop, doublings)
    return min(most, least + below(shop, least))
