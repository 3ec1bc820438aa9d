"""The rules of a switch to a backup: nothing that has begun moves, and few tasks do."""

from robustsched.shop.kernel.records import NONE, Backup, Block, Tables
from robustsched.shop.kernel.rows import (
    backups_of,
)


def _moves(shop: Tables, backup: Backup) -> int:
    """The tasks that the switch moves; NONE if one of them would have begun."""
    on_trial = shop.tasks[backup.task].block == shop.state.block
    if not (backup.trial if on_trial else backup.grown):
        return 0
    found, moves = shop.events[2 * backup.culture + 1], 0
    for member in shop.members[backup.first_duplicate : backup.stop_duplicate]:
        old, new = (
            shop.events[member.event],
            shop.events[member.duplicate],
        )
        if not on_trial:
            moves += old.time != new.time
        elif old.trial != new.trial:
            if old.trial < found.trial:
                return NONE
            moves += 1
    return moves


def within_move_budget(shop: Tables) -> bool:
    """The losses fall on the cultures in the worst way, which is a knapsack problem."""
    size, worst = shop.state.losses + 1, shop.scratch
    # The end of `scratch` holds the worst so far, and before it that without the culture at hand.
    new = len(worst) - size
    old = new - size
    for losses in range(size):
        worst[new + losses] = shop.moves_elsewhere[losses]
    culture = NONE
    for index in range(len(shop.backups)):
        backup = shop.backups[index]
        moves = _moves(shop, backup)
        if moves <= 0:
            continue
        if backup.culture != culture:
            culture = backup.culture
            for losses in range(size):
                worst[old + losses] = worst[new + losses]
        for losses in range(backup.losses, size):
            worst[new + losses] = max(
                worst[new + losses], worst[old + losses - backup.losses] + moves
            )
    return worst[new + size - 1] <= shop.state.switch_moves


def switches_work(shop: Tables, block: Block) -> bool:
    """For the block that is on trial."""
    most = 0
    for backup in backups_of(shop, block):
        moves = _moves(shop, backup)
        if moves == NONE:
            return False
        most = max(most, moves)
    if most == 0 or most > shop.state.switch_moves:
        return most == 0
    return shop.state.losses == 1 or within_move_budget(shop)
