"""Adaptive operator selection: each trait of a move is drawn by how well it has done lately.

No trait suits every plant. Ejecting a neighbour pays on a crowded line and waiting for it where
there is room, so the search finds out which plant it has.
"""

from typing import Final

from robustsched.shop.kernel.placing.chance import uniform
from robustsched.shop.kernel.records import Tables

KIND, SEED_YIELDING, CHAIN_YIELDING, SEED_FREEDOM, CHAIN_FREEDOM = range(5)
TOURNAMENT, ANCHORED, ANY_SLOT, DISTANCE, SCREENED = range(5, 10)
TRAITS: Final = 10
# Each trait's first row in `Tables.operators`.
FIRST_OPERATOR: Final = (0, 13, 18, 23, 26, 29, 33, 35, 37, 40, 42)

# The share of the draws that is spread evenly, and what is remembered from one update to the next.
_EXPLORATION: Final = 0.15
_MEMORY: Final = 0.9


def draw(shop: Tables, trait: int) -> None:
    left, drawn = uniform(shop), 0
    for index in range(FIRST_OPERATOR[trait], FIRST_OPERATOR[trait + 1]):
        operator = shop.operators[index]
        if operator.enabled and left >= 0:
            left, drawn = left - operator.share, index - FIRST_OPERATOR[trait]
    shop.drawn[trait] = drawn


def credit(shop: Tables, reward: float, work: int) -> None:
    """To the operators of the latest move."""
    for trait in range(TRAITS):
        operator = shop.operators[FIRST_OPERATOR[trait] + shop.drawn[trait]]
        operator.reward += reward
        operator.work += work


def update_shares(shop: Tables) -> None:
    """By the square of each operator's reward for its work. Little evidence counts as average."""
    for trait in range(TRAITS):
        operators = range(FIRST_OPERATOR[trait], FIRST_OPERATOR[trait + 1])
        count, reward, work, total = 0, 1.0, 1.0, 0.0
        for index in operators:
            count += shop.operators[index].enabled
            reward += shop.operators[index].reward
            work += shop.operators[index].work
        for index in operators:
            operator = shop.operators[index]
            operator.share = (
                operator.enabled
                * ((operator.reward + 1) / (operator.work * reward / work + 1)) ** 2
            )
            total += operator.share
            operator.reward *= _MEMORY
            operator.work *= _MEMORY
        for index in operators:
            operator = shop.operators[index]
            operator.share = (1 - _EXPLORATION) * operator.share / total + _EXPLORATION / count
