"""The rows of a network. Node 0 stands for the two ends of every unit's sequence."""

from typing import Final, NamedTuple

from attrs import define

from robustsched.shop.kernel.records import NEVER, NONE, Tables

# The length of an edge that binds nothing.
SLACK: Final = -(2**62)
# No time comes near this, unless a forbidden succession leads to it.
OUT_OF_REACH: Final = 2**58
# For each hold of an insertion, so many places are kept.
PLACES: Final = 12


@define
class Node:
    """Events that lie a fixed time apart. Its own time is that of the first."""

    # The longest path to it, and from it to a target: their sum is the overrun of that target.
    head: int = 0
    tail: int = 0
    # Where those paths may begin and end, and the latest time that it may have.
    floor: int = 0
    lead: int = 0
    ceiling: int = 0
    # Until its last event.
    length: int = 0
    # On each side the lags come first, and then one edge for each hold.
    first_in: int = 0
    stop_lag_in: int = 0
    stop_in: int = 0
    first_out: int = 0
    stop_lag_out: int = 0
    stop_out: int = 0
    # In `Network.partners`: the nodes that a calendar may delay when this one moves.
    first_partner: int = 0
    stop_partner: int = 0
    # Its place in `Network.order`.
    position: int = 0
    queued: int = 0
    stamp: int = 0
    # Whether it adds to any total.
    charged: int = 0
    # Of the event that finishes a job: its point, its due time as a head, and a time to aim for.
    finish: int = NONE
    due: int = NEVER
    weight: int = 0
    target: int = NEVER
    first_point: int = 0
    stop_point: int = 0
    job: int = NONE
    # In a loose network: its one step and its one hold, if it has them.
    step: int = NONE
    hold: int = NONE
    # What a search keeps for it meanwhile.
    mark: int = 0
    ready: int = 0
    rest: int = 0


@define
class Point:
    """An event of the shop, or an end of a booking."""

    event: int = NONE
    node: int = 0
    offset: int = 0
    earliest: int = 0
    latest: int = 0
    due: int = NEVER
    windows: int = NONE
    # The task whose working hours bind it, and that task's other point.
    task: int = NONE
    other: int = NONE


@define
class Edge:
    """Seen from one end: `node` is the other."""

    node: int = 0
    least: int = SLACK
    hold: int = NONE


@define
class Stretch:
    """A lag whose length is `base + sign * duration`, for a task whose duration a step decides."""

    edge_out: int = 0
    edge_in: int = 0
    base: int = 0
    sign: int = 0
    task: int = 0


@define
class Step:
    """A choice, with the holds that it decides."""

    choice: int = NONE
    node: int = 0
    job: int = 0
    mode: int = NONE
    first_mode: int = 0
    stop_mode: int = 0
    first_hold: int = 0
    stop_hold: int = 0
    first_stretch: int = 0
    stop_stretch: int = 0
    # The end of a task that only its duration delays, which therefore shares its start's node.
    free_end: int = NONE
    task: int = NONE
    fixed: int = 0
    saved: int = NONE


@define
class Mode:
    """An option that is still open."""

    option: int = 0
    # In `Network.mode_units`, one for each of its step's holds.
    first_unit: int = 0
    # In a loose network: the first of them, the node's length, and its demands in one number.
    unit: int = NONE
    length: int = 0
    demand: int = 0
    tabu_until: int = 0


@define
class Hold:
    """A use of one unit. A unit's sequence is a ring, closed by the hold of the unit's number."""

    unit: int = NONE
    previous: int = NONE
    next: int = NONE
    start_node: int = 0
    start_offset: int = 0
    end_node: int = 0
    end_offset: int = 0
    edge_in: int = 0
    edge_out: int = 0
    family: int = 0
    # Its row of `Tables.gaps`, while it is on a unit that has changeovers.
    gaps: int = NONE
    least_length: int = 0
    step: int = NONE
    end_point: int = NONE
    first_tie: int = 0
    stop_tie: int = 0
    # The hold that it followed before it was taken out.
    saved: int = NONE


@define
class Tie:
    """On a unit that both take, the other hold comes straight after this one, or before it."""

    other: int = 0
    follows: int = 0


@define
class Lane:
    """A unit, while a list is decoded."""

    free: int = 0
    # Of its last use: the row of `Tables.gaps`, or going backwards the column.
    gaps: int = NONE
    # The same after its bookings.
    free_at_first: int = 0
    gaps_at_first: int = NONE
    # Its square of `Tables.gaps`.
    square: int = NONE


@define
class Segment:
    """From `start` until the next one's, so much of all the resources is left."""

    start: int = 0
    left: int = 0
    next: int = NONE


@define
class Level:
    """One hold of an insertion, with the state to come back to."""

    hold: int = 0
    step: int = 0
    opens_step: int = 0
    places: int = 0
    tried: int = 0
    trail: int = 0
    charges: float = 0.0
    overrun: int = 0
    best_mode: int = NONE
    best_previous: int = NONE


@define
class Place:
    mode: int = NONE
    previous: int = NONE
    # The least score that it can lead to, and its rank among the hold's places.
    bound: float = 0.0
    key: float = 0.0


@define
class Undo:
    node: int = 0
    head: int = 0


@define
class Route:
    """A job: its steps in time order, and its nodes."""

    first_step: int = 0
    stop_step: int = 0
    first_node: int = 0
    stop_node: int = 0
    # In `Network.entries`: its nodes that no lag leads to, or from.
    first_entry: int = 0
    stop_entry: int = 0
    # In a line: its first and its due start, its weight, and its place in the ranking.
    release: int = 0
    due: int = NEVER
    weight: int = 0
    place: int = 0


@define
class Stop:
    """A place in a line: when its job starts, and what the jobs up to it are charged."""

    start: int = 0
    charges: float = 0.0


@define
class Walk:
    """What the routines share, and what lasts from one call to the next."""

    # The guide's prices: of each step late, each late order, each step of the makespan, and
    # each step by which a job finishes later.
    lateness: float = 0.0
    late_order: float = 0.0
    makespan: float = 0.0
    earliness: float = 0.0
    # The least that each step of overrun adds to the charges.
    overrun_rate: float = 0.0
    # The length of a typical use.
    turn: float = 1.0
    # Of the present schedule. A cost of NEVER passes a limit.
    guide: float = 0.0
    cost: float = 0.0
    end: int = 0
    # The end that tails aim for.
    end_target: int = NEVER
    # While heads are being raised: the guide but for the makespan, and the greatest overrun.
    charges: float = 0.0
    base_charges: float = 0.0
    overrun: int = 0
    bound: float = 0.0
    stamp: int = 0
    trail: int = 0
    queue_front: int = 0
    queue_back: int = 0
    levels: int = 0
    # Of the tabu search.
    iteration: int = 0
    tenure: int = 0
    improved_in: int = 0
    # The price of each step that an operation takes longer on another unit, beyond its delay.
    thrift: float = 0.0
    # The move that leads so far: a node, its mode, the hold that it is to follow, and its estimate.
    lead_node: int = NONE
    lead_mode: int = NONE
    lead_previous: int = NONE
    lead_estimate: int = 0
    lead_ties: int = 0
    # Of the lists: a bit above each resource's share of `Segment.left`, and the segments in use.
    guards: int = 0
    segments: int = 0
    backward: int = 0
    keeps_modes: int = 0
    # Going backwards: the resources at their peaks, and the least cost so far.
    peak: int = 0
    best_backwards: float = 0.0
    # Of a line: the guide's price of its length, and whether more than its length counts.
    line_length: float = 0.0
    line_has_dates: int = 0
    # The guide of the schedule that an annealing stands on.
    current: float = 0.0


class Network(NamedTuple):
    walk: Walk
    shop: Tables
    nodes: list[Node]
    points: list[Point]
    edges_in: list[Edge]
    edges_out: list[Edge]
    stretches: list[Stretch]
    steps: list[Step]
    modes: list[Mode]
    holds: list[Hold]
    ties: list[Tie]
    routes: list[Route]
    lanes: list[Lane]
    stops: list[Stop]
    # The capacities that loads and shifts leave, and the profile that a list is decoded on.
    capacities: list[Segment]
    segments: list[Segment]
    levels: list[Level]
    places: list[Place]
    trail: list[Undo]
    mode_units: list[int]
    partners: list[int]
    charged: list[int]
    # Nodes, roughly by time; in a loose network, each after all that it waits for.
    order: list[int]
    # The jobs' nodes as they are decoded, and the last such list that was accepted.
    listed: list[int]
    kept_list: list[int]
    entries: list[int]
    # Holds by start, for loading.
    agenda: list[int]
    queue: list[int]
    path: list[int]
    scratch: list[int]
    # For pairs of holds, hashed: the iteration until which the first may not precede the second.
    tabu: list[int]
    # Jobs in the order in which they enter, and the last such order that was accepted.
    ranking: list[int]
    kept_ranking: list[int]
    # Of jobs in a line: the least time from one's start to the next one's, and good successors.
    distances: list[int]
    nearest: list[int]
