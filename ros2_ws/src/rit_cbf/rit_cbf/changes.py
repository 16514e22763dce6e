"""Puts changes of the constraints to the monitor, and words its answers (docs/changes.md)."""

from collections.abc import Callable

from rit_cbf.constraints.edits import Edit
from rit_cbf.events import Answer, Change, Reason
from rit_cbf.monitor import Monitor, Ruling

Editing = Callable[[Change], Edit]
"""Reads a change. It raises ValueError for a bad one."""


class Changes:
    """Each change is answered at once. One that was not accepted is answered again when it is.

    Attributes:
        waiting: those that have come since the last sample.
    """

    def __init__(self, monitor: Monitor, editing: Editing | None) -> None:
        self._monitor, self._editing = monitor, editing
        self.waiting: list[Change] = []
        self._answers: list[Answer] = []
        self._added: dict[str, str] = {}
        self._unproved: list[str] = []

    def apply(self) -> list[str]:
        """Put those that wait into force. Returns a warning for each that cannot be read."""
        changes, self.waiting, warnings = self.waiting, [], []
        for change in changes:
            try:
                if self._editing is None:
                    raise ValueError("this controller was not made by a scenario")
                edit = self._editing(change)
                obstacle = self._monitor.change(edit)
            except ValueError as error:
                self._answers.append(Answer(change.name, False, False, str(error)))
                warnings.append(f"refused the change of {change.name!r}: {error}")
                continue
            self._unproved = [name for name in self._unproved if name != change.name]
            if self._added.pop(change.name, None) is not None:
                self._answers.append(Answer(change.name, False, False, "a later change undid it"))
            if edit.added is None:
                self._answers.append(Answer(change.name, True, True))
            else:
                self._added[change.name] = obstacle
        return warnings

    def answers(self, ruling: Ruling, obstacle: str) -> tuple[Answer, ...]:
        """Those of this sample. `obstacle` is what last stood in the way of the search."""
        answers, self._answers, added, self._added = self._answers, [], self._added, {}
        if not ruling.unproved:
            answers += [Answer(name, True, True) for name in (*self._unproved, *added)]
            self._unproved = []
            return tuple(answers)
        mission, failures = self._monitor.knowledge.mission, ruling.premises.failures
        if mission.escape == "off" or not mission.filtered:
            obstacle = "the filter looks for no escapes"
        elif not ruling.premises.sound:
            obstacle = next(text for why, text in failures.items() if why is not Reason.NO_ESCAPE)
        for name, own in added.items():
            reason = f"no escape is proved with it: {own or obstacle}"
            answers.append(Answer(name, False, True, reason))
        self._unproved += added
        return tuple(answers)
