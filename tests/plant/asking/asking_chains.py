"""Chains of news in which the planner also asks and moves after every step."""

from random import Random

import robustsched
from robustsched import InfeasibleError, MoveError, NoPlanError
from robustsched.board.chart import chart_data
from robustsched.board.panel import panel_data
from robustsched.report.terminal import as_text
from robustsched.report.views import brief
from tests.plant.chains import Chain


def _ends(plan):
    harvests = {x.name: plan.problem.recipe(x.name).harvest for x in plan.problem.orders}
    return {x.order: x.end for x in plan.tasks if not x.backup and x.task == harvests[x.order]}


class AskingChain(Chain):
    def _accept(self, after, news):
        super()._accept(after, news)
        draw = Random(f"asking {self.seed} {self.now}")
        if not after.tasks:
            return
        row = draw.choice(after.tasks)
        chart_data(after, None)
        panel_data(after, row.label)
        question = draw.choice((self._why, self._promise, self._move, self._move))
        self.step += f", then {question.__name__} of {row.label}"
        try:
            question(draw, row)
        except NoPlanError:
            self.seen["no answer in time"] += 1

    def _why(self, draw, row):
        answer = robustsched.why(self.plan, draw.choice((row.order, None)), **self.settings)
        as_text(brief(answer), 100)
        if answer.order and not answer.unavoidable <= answer.lateness:
            self._fault(f"{answer.order} would be later alone")
        self.seen["explanations"] += 1

    def _promise(self, _, row):
        product, before = self.plan.problem.recipe(row.order).name, _ends(self.plan)
        try:
            answer = robustsched.promise(self.plan, product, **self.settings)
        except InfeasibleError:
            return
        as_text(brief(answer), 100)
        made = [each for each in answer.offers if each.plan]
        if (ends := [each.harvest_ends for each in made]) != sorted(ends, reverse=True):
            self._fault(f"a dearer offer is later: {ends}")
        for offer in made:
            orders, after = offer.plan.problem.order, _ends(offer.plan)
            harmed = [
                name
                for name, end in before.items()
                if name in after and orders[name].lateness(after[name]) > orders[name].lateness(end)
            ]
            if (offer.name == "free" and offer.moves) or (offer.name != "first" and harmed):
                self._fault(f"{offer.name} has {offer.moves} moves, and harms {harmed}")
            self.seen["offers"] += 1

    def _move(self, draw, row):
        ahead = [x for x in self.plan.tasks if x.start >= self.now and not x.backup]
        if not ahead:
            return
        row = draw.choice(ahead)
        time = max(self.now, row.start + draw.randint(-4, 8))
        self.step += f": {row.label}={time}"
        try:
            self._moved_to(row, time)
        except MoveError as error:
            self.seen["refused moves"] += 1
            for nearest in (each for each in (error.before, error.after) if each is not None):
                self.step += f", then {nearest}"
                self._moved_to(row, nearest)

    def _moved_to(self, row, time):
        move = f"{row.label}={time}"
        after = robustsched.replan(self.plan, at=self.now, move=move, **self.settings)
        if [each.start for each in after.tasks if each.label == row.label] != [time]:
            self._fault(f"{row.label} is not at {time}")
        if after.scrapped or after.changes.restarted:
            self._fault(f"the move throws work away: {after.scrapped} {after.changes.restarted}")
        self.seen["moves"] += 1
