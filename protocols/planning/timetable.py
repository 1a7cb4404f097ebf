"""A protocol's actions as they follow each other: their numbers, and how long a wait for a tick lasts."""

from dataclasses import replace

from protocols.steps.base import Action


class Timetable:
    def __init__(self) -> None:
        self.actions = self.points = 0
        self._seconds = 0.0
        """This is the shortest time that the actions so far can take."""
        self._ticks: dict[float, float] = {}
        """This holds the time of the last tick, for each period."""

    def problem(self, action: Action) -> str | None:
        if action.needs_point and not self.points:
            return f"{action.place}: there is no result yet. Put this after a step that measures."
        if action.every and (taken := self._since_tick(action)) > action.every * (1 + 1e-9):
            return (
                f"{action.place}: the steps since the last tick take {taken:g} s, which is more than "
                f"`every` = {action.every:g} s. Shorten them, or lengthen that."
            )
        return None

    def enter(self, action: Action) -> Action:
        if action.every in self._ticks:
            left = max(action.every - self._since_tick(action), 0.0)
            action = replace(action, shortest=left, longest=left)
        self._seconds += action.shortest
        if action.every:
            self._ticks[action.every] = self._seconds
        self.actions += 1
        self.points += action.measures
        return replace(action, number=self.actions, point=self.points if action.measures else 0)

    def _since_tick(self, action: Action) -> float:
        return self._seconds - self._ticks.get(action.every, self._seconds)
