"""The warning that the escape in hand is about to end. No ROS here."""

from rit_cbf.events import Decision
from rit_cbf.mission import Mission
from rit_cbf.model.timers import FOREVER, seconds

_FIXES, _SHARE = 10, 10


def default_notice(mission: Mission) -> int:
    """Ten of the longest intervals between fixes, or a tenth of the duration if that is more."""
    return max(_FIXES * mission.timers.max_measurement_interval, mission.duration // _SHARE)


class Expiry:
    """Follows how far the escapes of one flight reach.

    Attributes:
        near: the newest decision's escape ends within the notice.
    """

    def __init__(self, notice: int, end: int | None = None) -> None:
        """`notice` is how long before to warn (ns). An escape that reaches `end` is long enough."""
        self.near = False
        self._notice, self._end = notice, FOREVER if end is None else end
        self._warned = False

    def warnings(self, decision: Decision) -> list[str]:
        """One as the end comes near, and the next only after it has been twice as far away."""
        until, self.near = decision.assured_until, False
        if until is None:
            return []
        left = until - decision.time
        if until >= self._end or left > 2 * self._notice:
            self._warned = False
            return []
        self.near = left <= self._notice
        if self._warned or not self.near:
            return []
        self._warned = True
        return [
            f"the escape in hand ends at t = {seconds(until):.10g} s, in {seconds(left):.10g} s, "
            "and nothing is assured beyond that; end the flight by then"
        ]
