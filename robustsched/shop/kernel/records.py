"""The rows of the tables.

A table is an array of these fields, each a 64-bit integer or float. Fields `first_x` and `stop_x`
give a half-open range of rows, and a flag is 0 or 1.
"""

from typing import Annotated, Final, NamedTuple

from attrs import define

NONE: Final = -1
# Later than any time, and safe to add to another.
NEVER: Final = 2**61
# The gap between two uses that may not follow each other.
FORBIDDEN: Final = 2**60

# Row numbers. The note names the table, so that a recipe's rows can be copied for each job.
JobId = Annotated[int, "jobs"]
BlockId = Annotated[int, "blocks"]
TaskId = Annotated[int, "tasks"]
EventId = Annotated[int, "events"]
ArcId = Annotated[int, "arcs"]
ChoiceId = Annotated[int, "choices"]
OptionId = Annotated[int, "options"]
SlotId = Annotated[int, "slots"]
AlternativeId = Annotated[int, "alternatives"]
ClaimId = Annotated[int, "claims"]
BackupId = Annotated[int, "backups"]
FlowId = Annotated[int, "flows"]
MemberId = Annotated[int, "members"]

# The running totals, each a cost: those that count backups are negative.
LATENESS, LATE_ORDERS, MOVES, FLAGGED, FINISH, OVERRUN, WAITING = range(7)
CHANGEOVERS, BACKUPS, PROTECTED, COVERED, RISK = range(7, 12)
TOTALS: Final = 12

# Whom a block gives way to. Each task, to those that were to start before it on its unit:
BY_TASK: Final = 0
# To the blocks that come before it:
BY_BLOCK: Final = 1
# As by task, and to whatever has begun by the time that the task is ready:
FIRST_COME: Final = 2
# To all, except on the unit whose sequence is at stake:
POLITE: Final = 3
TO_ALL: Final = 4

# Which units a block may choose anew.
KEEP_UNITS, KEEP_PRIMARY, ANY_UNITS, PLANNED_UNITS = range(4)

# Where the search for a block's times begins: at its release, behind its predecessor on the
# unit whose sequence is at stake, at the events' keys, or at times that may not change.
FROM_RELEASE, IN_SEQUENCE, FROM_KEYS, FROZEN = range(4)

# How a repair's planned starts bind: not, as earliest times, or exactly.
UNANCHORED, MAY_SLIP, AS_PLANNED = range(3)

# Why a block is in the queue: it might come sooner, it lost its room, or a move begins with it.
PULLED, EJECTED, SEEDED = range(1, 4)

# A claim of changeover work or of a refresh: on what that needs, or on the unit that it readies.
ON_A_NEED, ON_ITS_UNIT = range(1, 3)


@define
class Job:
    first_block: BlockId = 0
    stop_block: BlockId = 0
    harvest: EventId = NONE
    release: int = 0


@define
class Block:
    """Tasks of one job that greatest lags or held units tie together. It is placed in one go."""

    job: JobId = 0
    first_task: TaskId = 0
    stop_task: TaskId = 0
    first_arc: ArcId = 0
    stop_arc: ArcId = 0
    first_choice: ChoiceId = 0
    stop_choice: ChoiceId = 0
    first_slot: SlotId = 0
    stop_slot: SlotId = 0
    first_backup: BackupId = 0
    stop_backup: BackupId = 0
    first_flow: FlowId = 0
    stop_flow: FlowId = 0
    first_in: int = 0
    stop_in: int = 0
    first_out: int = 0
    stop_out: int = 0
    # Its slot on the busiest pool, and the start by which it is ranked among the blocks.
    primary: SlotId = NONE
    anchor: EventId = 0
    # The harvest if it has it, else its last event; and the least time of that.
    finish: EventId = 0
    soonest: int = 0
    due: int = NEVER
    weight: int = 0
    # How far before their keys its events look for room.
    reach: int = 0
    # Equal for blocks that differ in their dates alone.
    kind: int = 0
    # Whether a calendar can delay it, closed hours or pauses bind it, two of its own slots can
    # collide, it has planned tasks, and it has targets.
    calendared: int = 0
    has_hours: int = 0
    has_rivals: int = 0
    planned: int = 0
    targeted: int = 0
    # The blocks of its uses' upkeep, which come after all of its job's own.
    first_upkeep: BlockId = 0
    stop_upkeep: BlockId = 0
    # Of such a one: the use that it readies a unit for, its earliest start, and one to try first.
    serves: SlotId = NONE
    not_before: int = 0
    suggested: int = NONE
    # As `model.Job.aside`.
    aside: int = 0
    # Whether it has times, and whether those stand on the timelines.
    scheduled: int = 0
    booked: int = 0
    # Within a move: see `ledger` and `chain`.
    saved_in: int = 0
    was_scheduled: int = 0
    queued: int = 0
    priority: int = 0
    gain: int = 0
    first_change: int = 0
    stop_change: int = 0
    unpublished: int = 0


@define
class Task:
    """Task t starts at event 2t and ends at event 2t + 1."""

    block: BlockId = 0
    backup: BackupId = NONE
    if_grown: int = 1
    # Its duration is `durations[first_duration + option of choice]`.
    choice: ChoiceId = NONE
    first_duration: int = 0
    shortest: int = 0
    longest: int = 0
    # The arcs that hold its least and its greatest length.
    least_arc: ArcId = NONE
    most_arc: ArcId = NONE
    pausable: int = 0
    may_idle: int = 0
    # The slots whose closed hours, or capacity of 0, stop its work.
    first_site: MemberId = 0
    stop_site: MemberId = 0
    planned: int = NONE
    first_choice: ChoiceId = 0
    stop_choice: ChoiceId = 0
    # The start that `repairs.pin` fixes; of a backup that is shed, the one that it had.
    stood: int = NONE


@define
class Event:
    # Its place in `Tables.times`.
    source: EventId = 0
    windows: int = NONE
    earliest: int = 0
    latest: int = 0
    target: int = NEVER
    # NONE if it is absent.
    time: int = NONE
    saved: int = NONE
    # When a move wants it, which decides whom it gives way to.
    key: int = 0
    # While its block is being placed. An absent event's `trial` is -NEVER.
    trial: int = 0
    ceiling: int = 0
    fallback: int = 0
    # Where the search for it began and, with its units still open, ended.
    base: int = 0
    floor: int = 0


@define
class Arc:
    """`before + least <= after`, within a block."""

    before: EventId = 0
    after: EventId = 0
    least: int = 0


@define
class Link:
    """An arc between two blocks. Those that run `forward` form no cycle."""

    before: EventId = 0
    after: EventId = 0
    least: int = 0
    source: BlockId = 0
    target: BlockId = 0
    forward: int = 1


@define
class Choice:
    task: TaskId = 0
    # Its place in `Tables.picks`; NONE for the single option of a plain demand.
    source: int = NONE
    first_option: OptionId = 0
    size: int = 1
    first_slot: SlotId = 0
    stop_slot: SlotId = 0
    # Whether its option can affect the block's other choices or times, and a duration.
    entangled: int = 0
    timed: int = 0
    # Whether it has exclusions, and the first of the choices that they connect it with.
    excludes: int = 0
    group: ChoiceId = 0
    planned: int = NONE
    option: int = NONE
    saved: int = NONE
    trial: int = NONE
    forced: int = NONE
    # See `options.choose`.
    guess: int = NONE
    best: int = NONE
    # As `Task.stood`.
    stood: int = NONE


@define
class Option:
    allowed: int = 1
    # The attempt in which another choice ruled it out.
    excluded_in: int = 0
    first_excluded: MemberId = 0
    stop_excluded: MemberId = 0
    # Of upkeep: the work that it does under this option, and on which unit.
    work: int = NONE
    unit: int = NONE
    # As last priced: the slot that other blocks delay most, and by how much; all the time that
    # it loses; what it adds in units, ejections and changeovers; and how much room it wastes.
    delayed: int = NONE
    delay: int = 0
    loss: int = 0
    upheaval: int = 0
    changeovers: int = 0
    idle: int = 0
    # See `options.choose`.
    tried: int = 0
    bans: int = 0


@define
class Slot:
    """A use of units, or a demand on a resource."""

    choice: ChoiceId = 0
    start: EventId = 0
    end: EventId = 0
    length: int = 0
    # One alternative for each option of the choice.
    first_alternative: AlternativeId = 0
    first_reserved: MemberId = 0
    stop_reserved: MemberId = 0
    first_follower: MemberId = 0
    stop_follower: MemberId = 0
    # The block's other slots that it could collide with.
    first_rival: MemberId = 0
    stop_rival: MemberId = 0
    # The blocks that can ready its unit, and the move in which its gap was last noted as changed.
    first_upkeep: BlockId = 0
    stop_upkeep: BlockId = 0
    opened_in: int = 0
    # As `model.Use.later_starts`.
    first_later: MemberId = 0
    stop_later: MemberId = 0
    # For how long from its start its units must be open.
    open_for: int = NONE
    # For a demand, as in `model.Demand`.
    task: TaskId = NONE
    first: int = NONE
    last: int = NONE
    beyond: SlotId = NONE
    # The move in which its place in the unit's sequence is at stake, and that place as a time.
    focus_in: int = 0
    place: int = 0
    # While its block is being placed: it gives way to the claims that start before this.
    cut: int = 0


@define
class Alternative:
    """What a slot claims under one option."""

    first_claim: ClaimId = 0
    stop_claim: ClaimId = 0
    floor: int = 0


@define
class Claim:
    """A span on one timeline. Without a block it is a booking, a load or a remnant."""

    timeline: int = 0
    block: BlockId = NONE
    slot: SlotId = NONE
    family: int = 0
    amount: int = 0
    optional: int = 0
    # Its start cannot change, so nothing ejects it.
    fixed: int = 0
    booked: int = 0
    start: int = 0
    end: int = 0
    # The start of its block's anchor.
    rank: int = 0
    # The move that booked it, and the place in the sequence that it had in that move.
    booked_in: int = 0
    place: int = 0
    # The gap that it was last found to fit, and the attempt in which.
    fitted_in: int = 0
    free_from: int = 0
    free_until: int = 0
    # In that gap: the changeover before it, and when that would end.
    changeover: int = 0
    idle_from: int = 0
    # Whether it is kept for a remnant: what discarded work leaves on a timeline.
    spare: int = 0
    # Work that overruns is a fact, so before this time no downtime or capacity binds it.
    excused: int = 0
    # 0, ON_A_NEED or ON_ITS_UNIT.
    upkeep: int = 0
    # In this move, upkeep lets it start no sooner than this.
    ready_in: int = NONE
    ready: int = 0
    # Of a booking: as in `model.Booking`.
    fresh_after: int = 0
    readied: int = NONE


@define
class Backup:
    """A culture's backups stand together, in the order in which they are grown."""

    task: TaskId = 0
    culture: TaskId = 0
    previous: BackupId = NONE
    losses: int = 1
    first_duplicate: MemberId = 0
    stop_duplicate: MemberId = 0
    # 1 if it must be grown, 0 if it may not be.
    required: int = NONE
    risk: int = 0
    grown: int = 0
    saved: int = 0
    trial: int = 0


@define
class Flow:
    """A lot or a draw, as in `model.Movement`. One without a block is fixed."""

    stock: int = 0
    amount: int = 0
    life: int = NEVER
    block: BlockId = NONE
    # Its own event, and then those of the switches.
    first_event: MemberId = 0
    stop_event: MemberId = 0
    soonest: int = NEVER
    latest: int = NEVER
    scheduled: int = 0
    # Its places in `Tables.by_need` and `Tables.by_room`.
    need_at: int = 0
    room_at: int = 0
    # What was left of a lot when the stock was last gone through.
    left: int = 0
    # In this move, the stock lets it come no sooner than this.
    ready_in: int = NONE
    ready: int = 0


@define
class Stock:
    """Its flows are `first:stop` of each list of flows, and its lots end at `stop_lot`."""

    first: int = 0
    stop: int = 0
    stop_lot: int = 0
    capacity: int = NEVER
    # All lots less all draws but the backups', and how many draws are not scheduled.
    surplus: int = 0
    open_draws: int = 0
    # The move that has changed it since it was last found to hold.
    changed_in: int = NONE


@define
class Member:
    """An entry of one of the short lists that other rows have."""

    option: OptionId = NONE
    slot: SlotId = NONE
    event: EventId = NONE
    duplicate: EventId = NONE


@define
class Timeline:
    """A unit or a resource. `Tables.entries[first:stop]` are its booked claims, by start."""

    first: int = 0
    stop: int = 0
    # Where it was last searched, which is mostly near where it is searched next.
    cursor: int = 0
    # Its square of changeovers in `Tables.gaps`.
    gaps: int = NONE
    longest_gap: int = 0
    # With changeover work or a clean hold: its square of works in `Tables.gaps`, and the hold.
    works: int = NONE
    clean_hold: int = NEVER
    refresh: int = NONE
    sequenced: int = 0
    imaginary: int = 0
    downtime: int = NONE
    closed: int = NONE
    # NONE for a unit.
    capacity: int = NONE
    first_shift: int = 0
    stop_shift: int = 0
    longest_claim: int = 0


@define
class Shift:
    """Within the calendar the capacity is `amount` or, in an outage, that much less."""

    calendar: int = 0
    amount: int = 0
    outage: int = 0


@define
class Calendar:
    first_span: int = 0
    first_repeating: int = 0
    stop_span: int = 0


@define
class Span:
    start: int = 0
    end: int = 0
    every: int = 0


@define
class Change:
    """An entry of the journal: a claim that was put on its timeline, or taken off."""

    claim: int = 0
    position: int = 0
    added: int = 0
    # Of one that was taken off: its values, the claim behind it, and whether that one touched it.
    start: int = 0
    end: int = 0
    rank: int = 0
    successor: int = NONE
    tight: int = 0


@define
class Total:
    value: int = 0
    saved: int = 0
    # Its weight in what the search is steered by, and in what makes a schedule the best.
    guide: float = 0.0
    objective: float = 0.0
    limit: int = NEVER
    # The guide's price for each step beyond the limit.
    penalty: float = 0.0


@define
class Operator:
    """One way to make a move, with how well it has done lately."""

    share: float = 0.0
    reward: float = 0.0
    work: float = 0.0
    enabled: int = 1


@define
class State:
    """What the routines share, and what lasts from one call to the next."""

    # Of the shop.
    families: int = 0
    losses: int = 0
    switch_moves: int = 0
    # The most changes that lifting and booking one block can add to the journal.
    margin: int = 0
    any_sequenced: int = 0
    any_upkeep: int = 0
    # What is counted.
    counts_waiting: int = 0
    counts_makespan: int = 0
    makespan_target: int = NEVER
    level: int = 1
    least_backups: int = 0
    # How the block at hand is placed.
    block: int = NONE
    yielding: int = TO_ALL
    freedom: int = ANY_UNITS
    floors: int = FROM_RELEASE
    anchored: int = UNANCHORED
    minds_changeovers: int = 0
    limit: int = NEVER
    attempts: int = 1
    rounds: int = 0
    gives_up_at: int = NEVER
    # Whether it is no changeover work or refresh, may take their room, and is waiting for its own.
    places_work: int = 1
    shifts_upkeep: int = 0
    is_put_off: int = 0
    # Whether more of its job is to come, before which the stocks need not hold.
    defers_stocks: int = 0
    # How a move treats its own blocks, and those that it ejects.
    seed_yielding: int = TO_ALL
    seed_freedom: int = ANY_UNITS
    seed_floors: int = FROM_RELEASE
    chain_yielding: int = TO_ALL
    chain_freedom: int = ANY_UNITS
    chain_length: int = 0
    pulls: int = 0
    # Counters. The first two stamp rows, so that nothing needs clearing.
    move: int = 0
    attempt: int = 0
    work: int = 0
    random: int = 1
    last_end: int = 0
    # How much of each scratch table is in use.
    changes: int = 0
    touched: int = 0
    queued: int = 0
    unpublished: int = 0
    orderings: int = 0
    group: int = 0
    agenda: int = 0
    open_gaps: int = 0
    # What the last job that was tried would give.
    tried_start: int = 0
    tried_finish: int = 0
    tried_changeovers: int = 0
    # Annealing.
    temperature: float = 0.0
    # The most that the move at hand may add to the guide.
    allowance: float = 0.0
    hope: float = 0.0
    makespan_weight: float = 0.0
    best: float = 0.0
    best_guide: float = 0.0
    good_enough: float = 0.0
    judges_by_guide: int = 0
    moves_tried: int = 0
    # See `repairs`: the present, and how much of `Tables.remnants` is in use.
    now: int = 0
    remnants: int = 0


class Tables(NamedTuple):
    state: State
    jobs: list[Job]
    blocks: list[Block]
    tasks: list[Task]
    events: list[Event]
    arcs: list[Arc]
    choices: list[Choice]
    options: list[Option]
    slots: list[Slot]
    alternatives: list[Alternative]
    claims: list[Claim]
    backups: list[Backup]
    members: list[Member]
    flows: list[Flow]
    stocks: list[Stock]
    links_in: list[Link]
    links_out: list[Link]
    timelines: list[Timeline]
    shifts: list[Shift]
    calendars: list[Calendar]
    spans: list[Span]
    totals: list[Total]
    operators: list[Operator]
    journal: list[Change]
    # Arcs that settle the order of a block's own slots.
    orderings: list[Arc]
    entries: list[int]
    # The flows of each stock, in the orders of `flows.py`, and its lots by their expiry.
    by_need: list[int]
    by_room: list[int]
    by_expiry: list[int]
    gaps: list[int]
    durations: list[int]
    # The published schedule: every job's times and options, as in its `Placement`.
    times: list[int]
    picks: list[int]
    # Numbers of blocks: the last of each kind to be placed, and those that a routine works on.
    last_of_kind: list[int]
    agenda: list[int]
    touched: list[int]
    queue: list[int]
    unpublished: list[int]
    # The slots whose upkeep the move at hand has still to see to.
    open_gaps: list[int]
    # For 0, 1, 2, ... losses, the most moves in other shops' jobs; and room to work in.
    moves_elsewhere: list[int]
    scratch: list[int]
    # The choices that are being made together.
    group: list[int]
    # The operator that the move at hand has drawn, for each trait.
    drawn: list[int]
    # Spare claims that the next routine books or, if they are booked, takes off.
    remnants: list[int]
