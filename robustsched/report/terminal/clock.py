"""A plant's times as its people read them."""

from contextlib import suppress

from attrs import frozen

from robustsched.files.times import spell_length
from robustsched.plant.problem import Plant


@frozen
class Clock:
    plant: Plant

    def time(self, steps: int) -> str:
        """The date and time if the plant has a `start`, else the step."""
        return self._spelled(steps, "%Y-%m-%d %H:%M")

    def tick(self, steps: int) -> str:
        return self._spelled(steps, "%d %b %H:%M")

    def length(self, steps: int) -> str:
        return spell_length(steps * self.plant.step)

    def _spelled(self, steps: int, pattern: str) -> str:
        if self.plant.start is not None:
            seconds = ":%S" if self.plant.step.seconds % 60 else ""
            with suppress(OverflowError):
                return (self.plant.start + steps * self.plant.step).strftime(pattern + seconds)
        return str(steps)
