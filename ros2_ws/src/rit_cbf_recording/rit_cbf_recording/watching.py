"""What a filter that only watches would have done, over a flight."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rit_cbf.events import Decision, Reason
from rit_cbf.model.arrays import length
from rit_cbf.model.timers import seconds


def objection(decision: Decision) -> float:
    """How far the advice is from the command that was sent, in their unit; 0 with no advice."""
    if decision.advice is None:
        return 0.0
    sent = np.zeros(3) if decision.command is None else decision.command.vector
    return length(decision.advice - sent)


class Watching:
    """Counts the decisions that carry advice."""

    def __init__(self) -> None:
        self._advised = self._changed = self._unproved = 0
        self._largest = 0.0
        self._first: Decision | None = None

    def add(self, decision: Decision) -> None:
        """Count a decision."""
        if decision.advice is None:
            return
        self._advised += 1
        self._unproved += any(lapse.reason is not Reason.FILTER_OFF for lapse in decision.lapses)
        if change := objection(decision):
            self._changed += 1
            self._largest, self._first = max(self._largest, change), self._first or decision

    def summary(self) -> dict[str, Any] | None:
        """The `watch` of summary.json; None if there was no advice."""
        if not self._advised:
            return None
        return {
            "advised_samples": self._advised,
            "changed_samples": self._changed,
            "unproved_samples": self._unproved,
            "largest_change": self._largest,
            "first_change": seconds(self._first.time) if self._first else None,
            "first_binding": self._first.binding if self._first else None,
        }


def watch_words(watch: Mapping[str, Any]) -> str:
    """A `Watching.summary` in a sentence."""
    changed, advised = watch["changed_samples"], watch["advised_samples"]
    text = f"the filter would have changed {changed or 'none'} of {advised} decisions"
    if changed:
        cause = f", for {watch['first_binding']}" * bool(watch["first_binding"])
        text += f", first at {watch['first_change']:.10g} s{cause}"
    if unproved := watch["unproved_samples"]:
        text += f"; at {unproved} it had no proof for its own command"
    return text
