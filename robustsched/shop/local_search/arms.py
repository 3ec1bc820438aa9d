"""Adaptive operator selection: each trait of a move is drawn by how well it has done lately.

No trait suits every plant. Ejecting a neighbour pays on a crowded line and waiting for it where
there is room, so the search finds out which plant it has.
"""

from typing import Final

from robustsched.shop.placing.chance import uniform
from robustsched.shop.tables.records import Tables

KIND, SEED_YIELDING, CHAIN_YIELDING, SEED_FREEDOM, CHAIN_FREEDOM = range(5)
TOURNAMENT, AIMED, ANCHORED, ANY_SLOT, DISTANCE, SCREENED = range(5, 11)
TRAITS: Final = 11
# Each trait's first row in `Tables.arms`.
FIRST_ARM: Final = (0, 14, 19, 24, 27, 30, 34, 36, 38, 40, 43, 45)

# The share of the draws that is spread evenly, and what is remembered from one update to the next.
_EXPLORATION: Final = 0.15
_MEMORY: Final = 0.9


def draw(shop: Tables, trait: int) -> None:
    left, drawn = uniform(shop), 0
    for index in range(FIRST_ARM[trait], FIRST_ARM[trait + 1]):
        arm = shop.arms[index]
        if arm.enabled and left >= 0:
            left, drawn = left - arm.share, index - FIRST_ARM[trait]
    shop.drawn[trait] = drawn


def credit(shop: Tables, reward: float, work: int) -> None:
    """To the arms of the latest move."""
    for trait in range(TRAITS):
        arm = shop.arms[FIRST_ARM[trait] + shop.drawn[trait]]
        arm.reward += reward
        arm.work += work


def update_shares(shop: Tables) -> None:
    """By the square of each arm's reward for its work. Little evidence counts as average."""
    for trait in range(TRAITS):
        arms = range(FIRST_ARM[trait], FIRST_ARM[trait + 1])
        count, reward, work, total = 0, 1.0, 1.0, 0.0
        for index in arms:
            count += shop.arms[index].enabled
            reward += shop.arms[index].reward
            work += shop.arms[index].work
        for index in arms:
            arm = shop.arms[index]
            arm.share = arm.enabled * ((arm.reward + 1) / (arm.work * reward / work + 1)) ** 2
            total += arm.share
            arm.reward *= _MEMORY
            arm.work *= _MEMORY
        for index in arms:
            arm = shop.arms[index]
            arm.share = (1 - _EXPLORATION) * arm.share / total + _EXPLORATION / count
