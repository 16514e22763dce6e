"""What relative fixes, tracked bodies and commands off their time add (docs/certify.md).

A larger tube or placement error only makes a state harder. So a command must stand at the worst of
each, and a refutation at the best.

- Relative fixes. At worst the tube grew at the region's greatest range D, with w_c + (g + L_2 P)(D
  + rho_r), which q_1 to q_4 hold too. At best it grew with w_c alone.
- A tracked body. At worst its fix is at its limits and as old as it can be, and the state is safe
  for the placement error of the verifier's first step. At best the body is where its fix says,
  though an empty set counts the limits.
- A timing error. At worst each earlier command, of the size that errs by W_g, was off its time.
  Where commands have no error, the size is that of stopping from the top speed. At best all were on
  time.
"""

from dataclasses import replace

from rit_cbf.certification.region import Region
from rit_cbf.mission import Mission
from rit_cbf.model.actuator import Actuator
from rit_cbf.model.timers import seconds
from rit_cbf.model.tracking import Tracking
from rit_cbf.observer.bodies import as_tracked

_ROUNDED_REPORTS = 1e-6
"""A `report_tolerance` up to this only stands for rounding, and sets no size of a command."""


def follows_the_model(mission: Mission) -> bool:
    """Whether fixes are absolute, no body is tracked and commands are on time."""
    return not (mission.station.relative or mission.tracking or mission.actuator.timing_error)


def tracked_at(mission: Mission, time: int) -> Mission:
    """The mission for a command at `time` (ns), if each body's fix is as old and poor as may be."""
    return as_tracked(mission, fixed=lambda body: max(time - _oldest_body_fix(mission, body), 0))


def range_slope(mission: Mission) -> float:
    """g + L_2 P: what each metre of range adds to w_c, for the target's ephemeris error P."""
    if not mission.station.relative:
        return 0.0
    time = max((_oldest_body_fix(mission, each) for each in mission.tracking), default=0)
    return tracked_at(mission, time).predictor().range_slope(seconds(time))


def unrounded(actuator: Actuator) -> Actuator:
    """Without the rounding of reports, which would make an unlimited actuator's error infinite."""
    rounding = actuator.report_tolerance <= _ROUNDED_REPORTS
    return replace(actuator, report_tolerance=0.0) if rounding else actuator


def command_size(mission: Mission, error: float, region: Region) -> float:
    """The least command that errs by `error`. If none errs, one that stops from the top speed."""
    actuator = mission.actuator
    if unrounded(actuator).error_slope(0.0):
        growing = max(error - actuator.fixed_error, 0.0)
        return min(max(growing / actuator.error_slope(0.0), actuator.minimum), actuator.limit)
    duration = 1.0 if actuator.impulsive else seconds(mission.timers.longest_gap)
    return min(max(region.speed / duration, actuator.minimum), actuator.limit)


def _oldest_body_fix(mission: Mission, tracking: Tracking) -> int:
    timers = mission.timers
    return max(
        tracking.interval + timers.measurement_latency + timers.input_delay - timers.sample_period,
        0,
    )
