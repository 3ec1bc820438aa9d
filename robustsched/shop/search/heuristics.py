"""The methods that improve a schedule without a solver, and which of them suit a shop."""

from collections.abc import Callable, Iterator
from functools import cached_property

from robustsched.shop.domains import is_fixed
from robustsched.shop.model import Shop
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.search import parameters as tuning
from robustsched.shop.search.giving_way import GivingWay, weighs_moves
from robustsched.shop.search.incumbent import Incumbent
from robustsched.shop.search.local import LOCAL_SEARCH, LocalSearch
from robustsched.shop.search.parameters import PORTFOLIO, Annealing, Reordering
from robustsched.shop.search.portfolio import Method, Perform
from robustsched.shop.search.sequencing import Elite, Sequencing, network_for
from robustsched.shop.workspace.layout import Layout
from robustsched.shop.workspace.sequencer import Network
from robustsched.solving.run import Run

# The measures for which a schedule can be built in time order.
OF_TIME = frozenset({Measure.LATENESS, Measure.LATE_ORDERS, Measure.MAKESPAN})


def open_work(shop: Shop) -> tuple[int, int]:
    """The jobs that are not yet fixed, and their uses or their tasks, whichever are more."""
    recipes = [job.recipe for job in shop.jobs if not (job.aside or is_fixed(job))]
    return len(recipes), sum(
        max(
            sum(not recipe.is_optional(use) for use in recipe.uses),
            sum(not task.optional for task in recipe.tasks),
        )
        for recipe in recipes
    )


def builds_in_time_order(layout: Layout, goal: Goal) -> bool:
    """Whether the shop and the goal's limits allow it. What is minimised must suit it too."""
    free = {Measure.MIN_BACKUPS, Measure.MAKESPAN, Measure.FLAGGED}.issuperset(goal.limits)
    return free and not layout.is_huge and len(layout.shop.jobs) > 1


def _is_a_trade(goal: Goal) -> bool:
    """Of lateness against the moves of a repair, or against the risks of a hedge."""
    return any(goal.weights.keys() == {Measure.LATENESS, x} for x in (Measure.MOVES, Measure.RISK))


class Heuristics:
    """Holds each thread's tables, which are large: keep it no longer than the search."""

    def __init__(self, incumbent: Incumbent, bound: Callable[[], int]) -> None:
        self._incumbent, self._goal, self._bound = incumbent, incumbent.goal, bound
        self._jobs, self._size = open_work(incumbent.shop)
        self._local: dict[int, LocalSearch] = {}
        self._giving_way: dict[int, GivingWay] = {}
        self._sequencing: dict[int, Sequencing] = {}
        self._elite = Elite()

    @cached_property
    def _network(self) -> Network | None:
        return network_for(self._incumbent)

    def methods(self) -> list[Method]:
        """In the order of their first runs."""
        return [*(self._by_placing() if self._places else ()), *self._network_methods()]

    @property
    def need_the_solver(self) -> bool:
        """Within one large order, placing seldom finds the sequence that tight lags call for."""
        return self._places and len(self._incumbent.shop.jobs) == 1

    @property
    def _places(self) -> bool:
        """A makespan hangs on the whole schedule, which the placing routine cannot move at once."""
        return not (self._network_methods() and Measure.MAKESPAN in self._goal.weights)

    def _network_methods(self) -> list[Method]:
        return [] if self._network is None else list(self._on_network(self._network))

    def _by_placing(self) -> Iterator[Method]:
        goal, is_a_trade = self._goal, _is_a_trade(self._goal)
        may_roll = self._jobs > 12 and builds_in_time_order(self._incumbent.layout, goal)
        if may_roll and (is_a_trade or OF_TIME.issuperset(goal.weights)):
            weight = PORTFOLIO.rolling_in_a_trade if is_a_trade else PORTFOLIO.rolling
            roll = self.annealing(tuning.ROLLING)
            yield Method(name="roll", perform=roll, weight=weight, stamina=0.2)
        if weighs_moves(self._goal) and self._jobs > 2:
            yield Method(name="give way", perform=self._give_way, weight=PORTFOLIO.giving_way)
        weight = PORTFOLIO.annealing
        if self._size <= PORTFOLIO.medium:
            whole = self.annealing(tuning.WHOLE)
            yield Method(name="whole", perform=whole, weight=weight, stamina=1, growth=1.3)
        else:
            # Of a long horizon, one run would leave as many stretches worse as better.
            window = self.annealing(tuning.WINDOW)
            yield Method(
                name="window", perform=window, weight=weight, stamina=1, growth=1.02, most_effort=16
            )

    def _on_network(self, network: Network) -> Iterator[Method]:
        """The first that suits the shop leads, and the others take over only where they gain."""
        weights, jobs = self._goal.weights, self._jobs
        for_makespan = Measure.MAKESPAN in weights

        def method(name: str, use: Reordering, *, leads: bool) -> Method:
            return self._weighted(name, self._reordering(use), use.growth, leads=leads)

        if network.has_demands:
            if network.is_loose:
                yield method("node list", tuning.NODE_LIST, leads=for_makespan)
            return
        is_rigid_line = network.is_line and network.nodes == jobs
        if network.is_line and jobs > 2:
            use = tuning.LINE if for_makespan else tuning.LINE_WITH_DATES
            yield method("line", use, leads=is_rigid_line)
        if network.is_flow and jobs > 2 and not is_rigid_line:
            yield method("job list", tuning.JOB_LIST, leads=for_makespan)
        has_tabu = network.is_loose and for_makespan and not is_rigid_line
        if has_tabu:
            leads = not network.is_flow
            yield self._weighted("tabu", self._search_tabu, tuning.TABU.growth, leads=leads)
        if for_makespan and not has_tabu:
            yield method("reinsert", tuning.REINSERTION, leads=not is_rigid_line)
        elif not for_makespan and self._size <= PORTFOLIO.medium:
            use = tuning.REINSERTION_WITH_DATES
            yield method("reinsert", use, leads=not (network.has_pools or is_rigid_line))

    @staticmethod
    def _weighted(name: str, perform: Perform, growth: float, *, leads: bool) -> Method:
        weight, stamina = (PORTFOLIO.leading, 1.0) if leads else (PORTFOLIO.supporting, 0.3)
        return Method(name=name, perform=perform, weight=weight, stamina=stamina, growth=growth)

    def annealing(self, use: Annealing) -> Perform:
        if self._goal.weights.keys() >= {Measure.LATENESS, Measure.MOVES}:
            use = tuning.BALANCED.get(use, use)

        def perform(thread: int, effort: float, run: Run) -> int:
            run.note_method(LOCAL_SEARCH)
            if thread not in self._local:
                self._local[thread] = LocalSearch(self._incumbent, run.seed * 1000 + thread)
            return self._local[thread].anneal(use, effort, self._bound(), run.share(0.9))

        return perform

    def _give_way(self, thread: int, _: float, run: Run) -> int:
        if thread not in self._giving_way:
            self._giving_way[thread] = GivingWay(self._incumbent, run.seed * 1000 + thread)
        seconds = max(tuning.GIVING_WAY.seconds, self._jobs / 1000)
        return self._giving_way[thread].search(run.within(seconds))

    def _own_sequencing(self, thread: int, run: Run) -> Sequencing:
        run.note_method(LOCAL_SEARCH)
        if thread not in self._sequencing:
            assert self._network is not None
            seed = run.seed * 1000 + thread
            self._sequencing[thread] = Sequencing(self._incumbent, self._network, self._elite, seed)
        return self._sequencing[thread]

    def _reordering(self, use: Reordering) -> Perform:
        def perform(thread: int, effort: float, run: Run) -> int:
            search = self._own_sequencing(thread, run)
            return search.anneal(use, effort, self._bound(), run.share(0.9))

        return perform

    def _search_tabu(self, thread: int, effort: float, run: Run) -> int:
        return self._own_sequencing(thread, run).search_tabu(effort, self._bound(), run)
