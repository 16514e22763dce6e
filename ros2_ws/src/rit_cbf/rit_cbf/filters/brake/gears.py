"""The tunings of a brake: one for each of a few largest thrusts."""

from itertools import product

import numpy as np

from rit_cbf.filters import tuning as numbers
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.timers import seconds
from rit_cbf.verifier.brake.path import BrakingPath
from rit_cbf.verifier.brake.response import SLOWEST
from rit_cbf.verifier.brake.rest_frame import RestFrame
from rit_cbf.verifier.brake.tube import BrakeTube, proved_tube, proved_tubes

_PAIRS = ((fast * ratio, fast) for fast, ratio in product(numbers.RATES, numbers.RATIOS))
_RATES = [each for each in _PAIRS if each[0] >= SLOWEST]


def gears_for(frame: RestFrame, states: list[Array], most_feedback: float) -> list[BrakeTube]:
    """From the strongest down, each with a much thinner tube. None unless the last fits.

    A tube is judged by the share that it takes of the clearance, at rest at each of `states`.
    """
    path, resting = BrakingPath(frame, 1.0, 0), np.array(states) * np.repeat([1.0, 0.0], 3)
    pieces = np.stack((resting, 0.0 * resting))[:, :, None]
    clearance = -path.rows(pieces, np.zeros((len(frame.shifts), 2)), frame.start)
    counted = (clearance > 0.0) & (clearance < np.inf)

    def share(tube: BrakeTube) -> float:
        taken = path.rows(pieces, tube.placed, frame.start) + clearance
        return float((taken[counted] / clearance[counted]).max(initial=0.0))

    gears: list[BrakeTube] = []
    for thrust in (frame.mission.actuator.limit * each for each in numbers.GEARS):
        region = _region(frame, _needs(states[0], np.zeros(2)), thrust)
        tubes = proved_tubes(frame, _RATES, thrust, *region, frame.end)
        most_feedback = numbers.MOST_FEEDBACK if gears else most_feedback
        usable = [each for each in tubes if can_stop(each, most_feedback)]
        best = min(usable, key=share, default=None)
        if best and (not gears or share(best) < numbers.THINNER * share(gears[-1])):
            gears.append(best)
        elif gears:
            break
    return gears if gears and share(gears[-1]) < 1.0 else []


def can_stop(tube: BrakeTube, most_feedback: float = numbers.MOST_FEEDBACK) -> bool:
    """Whether its feedback leaves a gear enough of its thrust. A wider region takes more."""
    return tube.feedback <= most_feedback * (tube.feedback + tube.braking)


def nears_edge(tube: BrakeTube, state: Array) -> bool:
    """Whether a state needs most of a gear's reach or speed."""
    (distance, speed), edge = _needs(state, tube.radii), numbers.REGION_EDGE
    return distance > edge * tube.tuning.reach or speed > edge * tube.tuning.speed


def refitted(tube: BrakeTube, frame: RestFrame, state: Array) -> BrakeTube:
    """The same gear for this frame, in a region that the state neither nears nor is lost in."""
    tuning = tube.tuning
    reach, speed = _region(frame, _needs(state, tube.radii), tuning.thrust)
    lost = max(tuning.reach / reach, tuning.speed / speed) > numbers.REGION_ROOM
    if lost or nears_edge(tube, state):
        tuning = tuning._replace(reach=reach, speed=speed)
    elif tube.frame is frame:
        return tube
    return proved_tube(frame, tuning._replace(end=frame.end)) or tube


def _needs(state: Array, radii: Array) -> tuple[float, float]:
    return length(state[:3]) + radii.item(0), length(state[3:]) + radii.item(1)


def _region(frame: RestFrame, needed: tuple[float, float], thrust: float) -> tuple[float, float]:
    """A reach and a speed that are well beyond those `needed`, and further while that is cheap."""
    mission = frame.mission
    age, period = seconds(mission.timers.oldest_fix), seconds(mission.timers.sample_period)
    error = mission.station.velocity_limit
    error += age * (mission.disturbance_bound + mission.actuator.error(thrust))
    cheap = numbers.REGION_SHARE * min(error / period, thrust)
    per_speed = frame.damping + 2.0 * frame.turn
    per_metre = 2.0 * mission.natural_rate**2 + frame.swerve + frame.turn * per_speed
    gradient = mission.disturbance_gradient * age / period
    per_metre, per_speed = per_metre + gradient, per_speed + gradient * (age + period)

    def chosen(need: float, cost: float, most: float) -> float:
        return max(numbers.REGION_ROOM * need, min((cheap + 1e-200) / (cost + 1e-300), most))

    return (
        chosen(needed[0] + thrust * period * age, per_metre, numbers.REGION[0]),
        chosen(needed[1] + thrust * period, per_speed, numbers.REGION[1]),
    )
