"""Limits on an assay and its options, far above what can be solved or run in a laboratory."""

# Transfers included.
MAX_ACTIVITIES = 1_000
MAX_RESOURCES = 1_000
# Each of `links` and `switching`.
MAX_RULES = 10_000
MAX_LINEAR_RULES = 200
MAX_CAPACITY = 1_000_000
MAX_PLATES_PER_CYCLE = 64
MAX_CAMPAIGN = 10_000
# Pairs of holds on one resource within a cycle, over all resources.
MAX_PAIRS = 250_000
# Holds that `check` lays out on one resource.
MAX_UNROLLED = 200_000
# Cycles that one plate may last, for `intervals`.
MAX_CYCLES_PER_PLATE = 2_000


# A solver's last order, and the first plan, are still worth timing after the deadline.
OVERTIME_SECONDS = 0.8
