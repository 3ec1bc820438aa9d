"""A simulated repair. It takes the steps of `repair`, by the placing routine alone."""

from collections.abc import Sequence

from robustsched.plant.risk.aftermath import Disruption, Remedy
from robustsched.plant.risk.backups import Backups, Spare
from robustsched.plant.risk.loaded_plan import LiveBatch, LoadedPlan
from robustsched.plant.risk.parameters import SIMULATION
from robustsched.plant.risk.remedies import RemedySearch, harm_in
from robustsched.plant.risk.steering import Steering


class Mender:
    """For one run. After a repair that fails, the schedule is as it was before."""

    def __init__(self, loaded: LoadedPlan, steering: Steering) -> None:
        self._loaded, self._live, self._steering = loaded, loaded.live, steering
        self.backups = Backups(loaded)

    def finish_early(self, batch: LiveBatch, task: str, steps: int, time: int) -> bool:
        """If what follows can keep up at no cost. Otherwise the work is left as planned."""
        live = self._live
        live.advance(time)
        before, spares = live.save(), self.backups.standing(batch)
        harm, lead = harm_in(live), live.span(batch.tasks[task])[1] - time
        for sooner in (0, lead):
            live.set_duration(batch.tasks[task], steps)
            for spare in spares:
                self.backups.leave(spare)
            self._look_ahead()
            if live.refit(batch.job, lead=sooner) and harm_in(live) <= harm:
                live.close_up(batch.blocks, anchored=False)
                self._bring_back(batch, spares, batch.blocks)
                return True
            live.restore(before)
        return False

    def mend(self, disruption: Disruption) -> Remedy | None:
        live, batch = self._live, disruption.batch
        live.advance(disruption.time)
        before = live.save()
        search = RemedySearch(self._loaded, self.backups, disruption)
        if switch := search.switch():
            self._bring_back(batch, search.spares_left(switch), batch.blocks)
            return switch
        others = self.backups.shed(each for each in search.running if each is not batch)
        live.shed([x for x in self._steering.open_blocks() if x not in batch.blocks], begun=False)
        best = search.least_loss()
        if best is None:
            live.restore(before)
            return None
        self._look_ahead()
        if best.rerun:
            live.shorten_holds(batch.blocks, at_any_cost=False)
        self._steering.improve(batch)
        self._look_ahead()
        for each in best.given_up:
            self.backups.forget(each)
        given_up = {each.order.name for each in best.given_up}
        self.backups.bring_back(each for each in others if each.row.order not in given_up)
        self._bring_back(batch, search.spares_left(best), self._steering.open_blocks().tolist())
        return best

    def _look_ahead(self) -> None:
        self._live.look_ahead(SIMULATION.rounds, SIMULATION.attempts)

    def _bring_back(self, batch: LiveBatch, spares: Sequence[Spare], blocks: Sequence[int]) -> None:
        self.backups.forget(batch)
        self._look_ahead()
        self.backups.bring_back(each for each in spares if each.row.start < self._live.now)
        self._live.regrow(blocks)
