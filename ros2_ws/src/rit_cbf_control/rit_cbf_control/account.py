"""The verdict of a controller that flies a testbed, where no recorder judges. No ROS here."""

from dataclasses import dataclass, field

from rit_cbf.events import Decision, Lapse
from rit_cbf.model.timers import seconds
from rit_cbf.scenario import Scenario
from rit_cbf_recording.reach import reach_seconds, reach_words
from rit_cbf_recording.terminal import labelled
from rit_cbf_recording.watching import Watching, watch_words

_SHOWN = 3


@dataclass
class _Stretch:
    decisions: int = 0
    uncertified: int = 0
    assured: int = 0
    lapses: list[Lapse] = field(default_factory=list)


class Account:
    """Counts the decisions up to the scenario's duration, and apart from them those after it.

    A testbed is usually switched off before its controller, whose fixes are then overdue.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._name, period = scenario.name, scenario.timers.sample_period
        self._last_sample = scenario.duration // period * period
        self._within, self._after = _Stretch(), _Stretch()
        self._newest: Decision | None = None
        self._commands = self._missed = 0
        self._watching = Watching()

    def add(self, decision: Decision, missed_deadlines: int) -> None:
        """Count a decision, with the deadlines that were missed so far."""
        before = self._newest.lapses if self._newest else ()
        stretch = self._within if decision.time <= self._last_sample else self._after
        stretch.decisions += 1
        stretch.uncertified += not decision.guaranteed
        stretch.assured += decision.assured
        fresh = [lapse for lapse in decision.lapses if lapse not in before]
        stretch.lapses = (stretch.lapses + fresh)[:_SHOWN]
        self._watching.add(decision)
        self._commands += decision.command is not None
        self._newest, self._missed = decision, missed_deadlines

    def text(self) -> str:
        """The verdict, the first lapses, and the main figures."""
        within, after, newest = self._within, self._after, self._newest
        if newest is None:
            return labelled(f"{self._name}: no decision was made", [])
        end = f"t = {seconds(min(newest.time, self._last_sample)):.10g} s"
        held = within.decisions and not within.uncertified
        verdict = f"guaranteed up to {end}" if held else "NOT guaranteed"
        lines = [("uncertified", f"{within.uncertified} of {within.decisions} samples")]
        lines.append(("assured", f"{within.assured} of {within.decisions} samples"))
        if newest.assured_until is not None:
            lines.append(("last escape", reach_words(reach_seconds(newest.assured_until))))
        if watch := self._watching.summary():
            lines.append(("watched", watch_words(watch)))
        lines += map(_lapse, within.lapses)
        if after.decisions:
            text = f"{after.uncertified} of {after.decisions} more samples were uncertified"
            lines += [("after the end", text), *map(_lapse, after.lapses)]
        lines += [("missed deadlines", str(self._missed))] * bool(self._missed)
        lines.append(("delta-v", f"{newest.delta_v:.4g} m/s in {self._commands} commands"))
        return labelled(f"{self._name}: safety not judged (no truth), {verdict}", lines)


def _lapse(lapse: Lapse) -> tuple[str, str]:
    return "lapse", f"from {seconds(lapse.time):.10g} s, {lapse.reason.value}: {lapse.detail}"
