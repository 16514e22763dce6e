"""The filter's condition in closed form, for faces that are fixed in inertial axes.

With z = d + gamma d', every barrier is n . z - offset + s, where s = rho_r + gamma rho_v. A held
thrust sets the step of z freely. docs/certify.md, "The proof", has the argument and the symbols.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rit_cbf.certification.findings import Finding, Standing
from rit_cbf.certification.keep_in import faces_of, opens_out, polar_radius, room
from rit_cbf.certification.real_bodies import follows_the_model
from rit_cbf.certification.region import Region
from rit_cbf.certification.target_bounds import TargetBounds, target_bounds
from rit_cbf.certification.uncertainty import Radii, uncertainty
from rit_cbf.certification.worst_hold import WorstHold
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length, norms
from rit_cbf.model.dynamics import DoubleIntegrator, Gravity
from rit_cbf.model.frames import INERTIAL
from rit_cbf.tubes import TUBES

_MOST_FACES = 64
"""Beyond this, the triples of faces are too many to list."""

_FIELDS = Gravity, DoubleIntegrator
"""Those for which the lowest and longest chord is the worst."""

_ROOM_STEP = 1.02
_ITERATIONS = 400


@dataclass(frozen=True, eq=False)
class FaceProof:
    """The constants of the argument. Get one from `face_proof`.

    Attributes:
        inner: R, the radius of the largest ball inside all faces (m).
        offset: the distance from the target to that ball's centre (m).
        outer: how far the polytope reaches from that ball's centre (m).
        farthest: the distance from that centre to the farthest face (m).
        sharpness: Hoffman's constant: a corner moves in by at most this times as far as its faces.
        touching: the names of the faces that hold that ball in place.
    """

    target: TargetBounds
    region: Region
    inner: float
    offset: float
    outer: float
    farthest: float
    sharpness: float
    touching: tuple[str, ...]

    def compatible(self, mission: Mission, radii: Radii, thrust_error: float) -> bool:
        """Whether Definition 2 can hold on all faces at once, while the thrust errs this much."""
        hold = WorstHold(mission, self.target, self.region, radii)
        return hold.margin + hold.rate(thrust_error) / mission.decay_rate <= self.inner

    def prove(self, mission: Mission, planning_error: float) -> Finding | None:
        """The proof at the mission's timers, or None where the argument does not reach.

        It is for balls: nothing bounds how fast a shaped tube widens towards one face.
        """
        if mission.tube(1.0, 1.0).shaped or type(mission.dynamics) not in _FIELDS:
            return None
        radii = uncertainty(mission, planning_error).ball
        if not math.isfinite(sum(radii)):
            return None
        hold = WorstHold(mission, self.target, self.region, radii, self.offset + self.outer)
        if not hold.margin < self.inner:
            return None
        thrust = self._to_nearest_room(hold)
        if math.isfinite(self.outer):
            gain = self._reach(hold.margin) / (self.inner - hold.margin)
            thrust = min(thrust, self._towards_centre(hold, gain))
            if math.isinf(thrust):
                thrust = self._once_slowed(hold, gain, planning_error)
        if math.isinf(thrust) or thrust > mission.actuator.sure_limit:
            return None
        if not hold.in_region(thrust, planning_error):
            return None
        argument = "in closed form: a thrust held for a sample can always steer clear of the faces"
        return Finding(Standing.PROVED, argument, command=thrust)

    def _reach(self, margin: float) -> float:
        """How far P(`margin`) reaches from the centre."""
        return self.outer * (1.0 - margin / self.farthest)

    def _to_nearest_room(self, hold: WorstHold) -> float:
        thrust = _enough(lambda bound: hold.thrust_for(self.sharpness * hold.needs(bound).held))
        spare = hold.decay_share * (self.inner - hold.margin)
        return thrust if thrust < math.inf and hold.needs(thrust).held <= spare else math.inf

    def _towards_centre(self, hold: WorstHold, gain: float) -> float:
        thrust = _enough(lambda bound: hold.thrust_for(gain * hold.needs(bound).held))
        room = self.inner - hold.settled_margin
        return thrust if self._centre_serves(hold, gain, room, thrust) else math.inf

    def _centre_serves(self, hold: WorstHold, gain: float, room: float, thrust: float) -> bool:
        """Whether a step towards the centre keeps the far faces' decay, with r >= `room`."""
        if math.isinf(thrust):
            return False
        held, decay = hold.needs(thrust)
        beyond_growth = gain * held + decay - (1.0 + gain) * hold.growth
        fits = held <= self.inner - hold.margin
        return fits and beyond_growth <= hold.decay_share * (1.0 + gain) * room

    def _once_slowed(self, hold: WorstHold, gain: float, planning_error: float) -> float:
        """The thrust that is enough for a ball, given what the earlier decisions allowed."""
        least, largest = self.inner - hold.settled_margin, 0.0
        if hold.carried < 0.0 or not least > 1e-6 * self.inner:
            return math.inf
        stray = self._stray_bound(hold, gain, planning_error)
        while least < self.inner:
            most = min(_ROOM_STEP * least, self.inner)

            def asked(bound: float, least: float = least, most: float = most) -> float:
                held = hold.needs(bound).held
                beyond = max(held - hold.growth - hold.decay_share * least, 0.0)
                pull = hold.pull(self.offset + gain * (most + hold.growth / hold.decay_share))
                slowed = pull + (stray(most) + gain * beyond) / hold.lever
                return min(slowed, hold.thrust_for(gain * held))

            thrust = _enough(asked)
            if not self._centre_serves(hold, gain, least, thrust):
                return math.inf
            least, largest = most, max(largest, thrust)
        return largest

    def _stray_bound(
        self, hold: WorstHold, gain: float, planning_error: float
    ) -> Callable[[float], float]:
        """The bound on |y| for a tube that leaves at most a given room."""
        share, carried = hold.decay_share, hold.carried
        first, rise = hold.first_settled_margin(planning_error), hold.rise(planning_error)
        drift = hold.model_error(hold.thrust_for(2.0 * share * self.outer))
        start = hold.period * self.region.speed + share * self.outer

        def stray(room: float) -> float:
            samples = (self.inner - room - first) // rise if rise > 0.0 else 0.0
            # Each term is linear in the room, so the geometric sum takes it at the mean lag.
            earlier = room + rise / (1.0 - carried)
            allowed = (1.0 - carried + share) * share * self._reach(self.inner - earlier)
            moved = share * gain * (share * earlier + hold.growth)
            return float(
                carried ** max(samples, 0.0) * start + (allowed + moved + drift) / (1.0 - carried)
            )

        return stray


def _enough(asked: Callable[[float], float]) -> float:
    """A bound on the thrust under which no more than that is `asked`; infinite if none is found."""
    bound = 0.0
    for _ in range(_ITERATIONS):
        thrust = asked(bound)
        if thrust <= bound:
            return bound
        if not thrust < 1e30:
            break
        bound = 1.001 * thrust
    return math.inf


def face_proof(mission: Mission, region: Region) -> FaceProof | None:
    """The argument's constants, or None for a mission that it does not cover."""
    lookahead = mission.constraints[0].lookahead
    if mission.actuator.impulsive or mission.tube not in TUBES.values() or not lookahead:
        return None
    if mission.actuator.minimum or not follows_the_model(mission):
        return None
    parts = []
    for constraint in mission.constraints:
        faces = faces_of(constraint)
        fixed = constraint.anchor is mission.target and constraint.frame == INERTIAL
        if faces is None or not fixed or constraint.drift_time or constraint.lookahead != lookahead:
            return None
        parts.append(faces)
    normals = np.concatenate([faces.normals for faces in parts])
    offsets = np.concatenate([faces.offsets for faces in parts])
    ball = room(normals, offsets)
    if not ball.radius > 0.0 or (math.isinf(ball.radius) and not opens_out(normals)):
        return None
    if (target := target_bounds(mission, region.duration)) is None:
        return None
    gaps, outer = offsets - normals @ ball.centre, math.inf
    if math.isfinite(ball.radius):
        outer = polar_radius(normals / gaps[:, None])
    touching = tuple(dict.fromkeys(mission.row_names[row] for row in ball.touching))
    farthest = float(gaps.max()) if math.isfinite(ball.radius) else math.inf
    return FaceProof(
        target,
        region,
        ball.radius,
        length(ball.centre),
        outer,
        farthest,
        _sharpness(normals),
        touching,
    )


def _sharpness(normals: Array) -> float:
    """The largest 1 / distance from the origin to the flat through up to 3 independent normals."""
    if len(normals) > _MOST_FACES:
        return math.inf
    largest = 1.0
    for size in range(2, min(len(normals), 3) + 1):
        groups = normals[np.array(list(itertools.combinations(range(len(normals)), size)))]
        groups = groups[np.linalg.svd(groups, compute_uv=False)[:, -1] > 1e-12]
        if len(groups):
            largest = max(largest, float(norms(np.linalg.pinv(groups) @ np.ones(size)).max()))
    return largest
