"""The rows that belong to a block, and the claims that belong to a slot."""

from robustsched.shop.kernel.records import NONE, Backup, Block, Choice, Event, Slot, Tables, Task


def tasks_of(shop: Tables, block: Block) -> list[Task]:
    return shop.tasks[block.first_task : block.stop_task]


def events_of(shop: Tables, block: Block) -> list[Event]:
    return shop.events[2 * block.first_task : 2 * block.stop_task]


def choices_of(shop: Tables, block: Block) -> list[Choice]:
    return shop.choices[block.first_choice : block.stop_choice]


def slots_of(shop: Tables, block: Block) -> list[Slot]:
    return shop.slots[block.first_slot : block.stop_slot]


def backups_of(shop: Tables, block: Block) -> list[Backup]:
    return shop.backups[block.first_backup : block.stop_backup]


def claims_under(shop: Tables, slot: Slot, option: int) -> range:
    """Their numbers. An absent task has no option, and so claims nothing."""
    if option == NONE:
        return range(0)
    alternative = shop.alternatives[slot.first_alternative + option]
    return range(alternative.first_claim, alternative.stop_claim)


def claims_of(shop: Tables, slot: Slot) -> range:
    """Under the option that it has."""
    return claims_under(shop, slot, shop.choices[slot.choice].option)
