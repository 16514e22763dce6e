"""The verifier's bounds on one hold, at their largest over a region, for faces in fixed axes."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rit_cbf.certification.region import Region, constants_hold
from rit_cbf.certification.target_bounds import TargetBounds
from rit_cbf.certification.uncertainty import Radii
from rit_cbf.mission import Mission
from rit_cbf.model.dynamics import DETOUR
from rit_cbf.model.timers import seconds
from rit_cbf.observer.tracks import STRETCH_SAMPLES
from rit_cbf.tubes import Ball
from rit_cbf.tubes.growth import grow
from rit_cbf.tubes.prediction import Belief, Predictor
from rit_cbf.verifier.hold import Hold


class Needs(NamedTuple):
    """m_A and m_B: how far a face on the boundary must be left, to hold and to decay (m)."""

    held: float
    decay: float


class _Anywhere(Hold):
    """A hold that takes the whole region's bound on the field."""

    def field(self, thrust: float) -> float:
        return math.inf


class WorstHold:
    """For tubes within `radii`, no part of which is farther than `extent` from the target.

    The symbols are those of `certification.proof`.

    Attributes:
        period, lever, decay_share, carried: T, G, mu and kappa.
        margin, growth, settled_margin: s, g_0 and S.
    """

    def __init__(
        self,
        mission: Mission,
        target: TargetBounds,
        region: Region,
        radii: Radii,
        extent: float = math.inf,
    ) -> None:
        self._mission, self._target, self._region, self._radii = mission, target, region, radii
        self._distance = min(region.distance, extent - radii[0])
        self._predictor = predictor = Predictor(mission.dynamics, mission.disturbance_bound)
        self._lookahead = lookahead = mission.constraints[0].lookahead
        self._hold = _Anywhere(mission, predictor, Belief(0, target.first, Ball(*radii)))
        self.period = period = self._hold.period
        self.lever = period * (lookahead + 0.5 * period)
        self.decay_share = -math.expm1(-mission.decay_rate * period)
        self.carried = (lookahead - 0.5 * period) / (lookahead + 0.5 * period)
        self.margin = self._along(radii) + (1.0 + lookahead) * target.resolution
        self._spreading = self._along(self._hold.grown_radii()) - self._along(radii)
        self.growth = self._spreading + self.lever * mission.disturbance_bound
        self.settled_margin = self.margin + self.growth / self.decay_share

    def needs(self, thrust: float) -> Needs:
        """Under any thrust of at most this norm."""
        _, _, rest, position_remainder, velocity_remainder = self._limits(self._hold, thrust)
        growth = self._spreading + position_remainder + self._lookahead * velocity_remainder
        sag = self._hold.sag(1.0, self._lookahead, rest)
        return Needs(growth + sag + 0.5 * self.period**2 * thrust, growth + self.decay_share * sag)

    def pull(self, reach: float = math.inf) -> float:
        """The bound on |Delta f|, where |z| is at most `reach`."""
        region, (field, lipschitz) = self._region, self._predictor.region_bounds[:2]
        distance = min(region.distance, reach + self._lookahead * region.speed)
        pull = DETOUR * lipschitz * distance if self._target.free else field
        return pull + self._predictor.damping * region.speed

    def thrust_for(self, step: float) -> float:
        """A thrust that is enough for any step of z up to this length."""
        return self.pull() + (self.period * self._region.speed + step) / self.lever

    def in_region(self, thrust: float, thrust_error: float) -> bool:
        """Whether the constants hold over every hold, and over every stretch of the observer.

        It is for the bundled fields, whose bounds only rise as a chord sinks or lengthens.
        """
        period, stretch = self.period, STRETCH_SAMPLES * self.period
        error = max(thrust_error, self._mission.actuator.error(thrust))
        return (
            self._target.in_region
            and self._hold_in_region(thrust)
            and self._stretch_in_region(period, thrust + error)
            and self._stretch_in_region(
                min(stretch, seconds(self._predictor.longest_forecast)), 0.0
            )
        )

    def _hold_in_region(self, thrust: float) -> bool:
        """The verifier's own test, on a tangent as low and as long as any estimate's."""
        target, speed = self._target, self._region.speed
        radius = target.hold_radius - self._distance - self._radii[0] - self.period * speed
        state = np.array([max(radius, 0.0), 0.0, 0.0, 0.0, target.speed + speed, 0.0])
        hold = Hold(self._mission, self._predictor, Belief(0, state, Ball(0.0, self._radii[1])))
        return hold.straight_field(thrust) < math.inf and not hold.subdivided

    def _stretch_in_region(self, span: float, push: float) -> bool:
        """A prediction that left the region would grow its tube by a larger l_fr than q_4's."""
        target, (field, lipschitz) = self._target, self._predictor.region_bounds[:2]
        forcing = self._mission.disturbance_bound + push + (0.0 if target.free else field)
        start = self._distance + self._radii[0], self._region.speed + self._radii[1]
        reach, speed = grow(start, span, DETOUR * lipschitz, 0.0, forcing)[-1].tolist()
        step = min(self.period, self._predictor.longest_step)
        radius, chord = max(target.path_radius - reach, 0.0), step * (target.speed + speed)
        path = np.array([[radius, 0.0, 0.0], [radius, chord, 0.0]])
        return constants_hold(self._mission.dynamics, path, (field + push) * step**2 / 8.0)

    def rate(self, thrust_error: float) -> float:
        """s' in continuous time."""
        position, velocity = self._radii
        push = self._predictor.region_bounds[1] * position + self._predictor.damping * velocity
        return velocity + self._lookahead * (push + self._mission.disturbance_bound + thrust_error)

    def rise(self, thrust_error: float) -> float:
        """Delta S."""
        later = self._aged(self._radii, self._mission.timers.sample_period, thrust_error)
        return later.settled_margin - self.settled_margin

    def first_settled_margin(self, thrust_error: float) -> float:
        """S_1."""
        station, timers = self._mission.station, self._mission.timers
        age = timers.measurement_latency + timers.input_delay + timers.sample_period
        limits = station.position_limit, station.velocity_limit
        return self._aged(limits, age, thrust_error).settled_margin

    def model_error(self, thrust: float) -> float:
        """epsilon. The estimate's own path has no error of thrust."""
        exact = replace(self._mission.actuator, relative_error=0.0, fixed_error=0.0)
        hold = _Anywhere(replace(self._mission, actuator=exact), self._predictor, self._hold.belief)
        *_, position_remainder, velocity_remainder = self._limits(hold, thrust)
        return self.period * velocity_remainder + self.decay_share * self._along(
            (position_remainder, velocity_remainder)
        )

    def _along(self, radii: Radii) -> float:
        return radii[0] + self._lookahead * radii[1]

    def _limits(self, hold: Hold, thrust: float) -> tuple[float, float, float, float, float]:
        target = self._target
        return hold.limits(self._distance, self._region.speed, target.free, target.speed, thrust)

    def _aged(self, radii: Radii, age: int, thrust_error: float) -> "WorstHold":
        lipschitz, damping = self._predictor.region_bounds[1], self._predictor.damping
        forcing = self._mission.disturbance_bound + thrust_error
        position, velocity = grow(radii, seconds(age), lipschitz, damping, forcing)[-1].tolist()
        return WorstHold(self._mission, self._target, self._region, (position, velocity))
