"""What real thrusters add to a command (docs/safety.md, "Commands off their time" and after).

A tube follows the *on-time trajectory*, on which each command acts at once and at its time.
"""

from dataclasses import dataclass

from rit_cbf.model.actuator import Actuator
from rit_cbf.model.timers import seconds
from rit_cbf.tubes.growth import Radii, grown


@dataclass(frozen=True)
class ExecutionModel:
    """Radii for the commands of one actuator. Pending delta-v is in m/s, and times are in ns.

    Attributes:
        actuator: gives each size of command its error, duration, rounding and pending delta-v.
        pull, damping: l_fr and l_fv between the truth and the on-time trajectory.
    """

    actuator: Actuator
    pull: float
    damping: float

    def parting(self, pending: float, wait: int) -> Radii:
        """How far the two part in this time, from velocities that differ by `pending`."""
        return self._grown((0.0, pending), wait) if pending else (0.0, 0.0)

    def during(self, size: float, delay: int = 0) -> Radii:
        """Q: how far they are apart until an impulse, held up by at most `delay`, has ended."""
        actuator = self.actuator
        pending, wait = size + actuator.error(size), delay + actuator.timing_error
        if duration := actuator.duration(size):
            return self._grown(self._grown((0.0, 0.0), duration, pending / seconds(duration)), wait)
        return self.parting(pending, wait) if wait else (0.0, pending)

    def jump(self, size: float, delay: int = 0, share: float = 1.0) -> Radii:
        """The jump at an impulse, beyond this `share` of the command itself."""
        actuator = self.actuator
        if share == 1.0 and not (delay or actuator.timing_error or actuator.takes_time):
            return 0.0, actuator.error(size)
        position, velocity = self.during(size, delay)
        return position, max(velocity - share * size, actuator.error(size))

    def edge(self, pending: float) -> Radii:
        """The jump at an edge that may be off its time, beyond what an impulse itself gives."""
        position, velocity = self.parting(pending, self.actuator.timing_error)
        return position, max(velocity - pending * self.actuator.impulsive, 0.0)

    def shifted_burn(self, pending: float, duration: int) -> Radii:
        """J: between a burn on its time and the same one off it, but for V itself."""
        lag = self.actuator.timing_error
        moved = pending * seconds(lag)
        return self._grown((moved, self.damping * moved), duration + 3 * lag)

    def behind(self, distance: float, span: int) -> tuple[Radii, Radii]:
        """For owed thrust that costs this distance within `span`: its jump, and that grown."""
        jump = distance, self.damping * distance
        return jump, self._grown(jump, span)

    def ends(self, time: int, size: float) -> int:
        """By when an impulse has ended that is sent for this time."""
        return time + self.actuator.duration(size) + self.actuator.timing_error

    def _grown(self, radii: Radii, duration: int, push: float = 0.0) -> Radii:
        return grown(radii, seconds(duration), self.pull, self.damping, push)
