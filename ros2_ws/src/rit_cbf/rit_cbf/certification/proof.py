"""Definition 2 in closed form, for faces that are fixed in inertial axes about the target.

With z = d + gamma d', every barrier is n . z - offset + s, where s = rho_r + gamma rho_v. The
command sets z' freely, so it is enough that the faces still have room when they are moved in by
s + s' / alpha. docs/certify.md has the whole argument.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from rit_cbf.certification.findings import Finding, Standing
from rit_cbf.certification.keep_in import faces_of, polar_radius, room
from rit_cbf.certification.region import Region
from rit_cbf.certification.uncertainty import Radii
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, norms
from rit_cbf.model.dynamics import DETOUR
from rit_cbf.tubes import TUBES
from rit_cbf.tubes.prediction import Predictor

_MOST_FACES = 64
"""Beyond this, the triples of faces are too many to list."""


@dataclass(frozen=True, eq=False)
class FaceProof:
    """The constants of the argument. Get one from `face_proof`.

    Attributes:
        inner: R, the radius of the largest ball inside all faces (m).
        outer: how far the polytope reaches from that ball's centre (m).
        farthest: the distance from that centre to the farthest face (m).
        sharpness: Hoffman's constant: a corner moves in by at most this times as far as its faces.
        touching: the names of the faces that hold that ball in place.
    """

    mission: Mission
    lookahead: float
    inner: float
    outer: float
    farthest: float
    sharpness: float
    touching: tuple[str, ...]

    def compatible(self, radii: Radii, thrust_error: float) -> bool:
        """Whether all faces' conditions can hold at once, while the thrust errs by this much."""
        rate = self._rate(radii) + self.lookahead * thrust_error
        return self._margin(radii) + rate / self.mission.decay_rate <= self.inner

    def prove(self, radii: Radii, region: Region) -> Finding | None:
        """The proof for all tubes within `radii`, or None where the argument does not reach."""
        mission, actuator, margin = self.mission, self.mission.actuator, self._margin(radii)
        if not margin < self.inner:
            return None
        # A shaped tube may tighten some faces less than others, or not at all.
        shrunk = 1.0 if mission.tube(1.0, 1.0).shaped else 1.0 - margin / self.farthest
        gain = self.sharpness
        if math.isfinite(self.outer):
            gain = min(gain, self.outer * shrunk / (self.inner - margin))
        predictor = Predictor(mission.dynamics, 0.0)
        field, lipschitz = predictor.region_bounds[:2]
        free = mission.target.sample(np.zeros(1)).free
        pull = DETOUR * lipschitz * region.distance if free else field
        pull += predictor.damping * region.speed
        exact = pull + (region.speed + gain * self._rate(radii)) / self.lookahead
        # The command's own error asks for more thrust, which errs more: take the fixed point.
        error, feedback = actuator.error_cap, actuator.relative_error * gain
        if feedback < 1.0:
            error = min(error, actuator.relative_error * exact / (1.0 - feedback))
        command = exact + gain * error
        if math.isfinite(command) and command <= actuator.limit and self.compatible(radii, error):
            argument = "in closed form: thrust can always steer for the middle of the faces"
            return Finding(Standing.PROVED, argument, command=command)
        return None

    def _margin(self, radii: Radii) -> float:
        """s."""
        return radii[0] + self.lookahead * radii[1]

    def _rate(self, radii: Radii) -> float:
        """s' with no thrust."""
        predictor = Predictor(self.mission.dynamics, 0.0)
        push = predictor.region_bounds[1] * radii[0] + predictor.damping * radii[1]
        return radii[1] + self.lookahead * (push + self.mission.disturbance_bound)


def face_proof(mission: Mission) -> FaceProof | None:
    """The argument's constants, or None for a mission that it does not cover."""
    lookahead = mission.constraints[0].lookahead
    if mission.actuator.impulsive or mission.tube not in TUBES.values() or not lookahead:
        return None
    parts = []
    for constraint in mission.constraints:
        faces = faces_of(constraint)
        fixed = constraint.anchor is mission.target and constraint.frame is None
        if faces is None or not fixed or constraint.drift_time or constraint.lookahead != lookahead:
            return None
        parts.append(faces)
    normals = np.concatenate([faces.normals for faces in parts])
    offsets = np.concatenate([faces.offsets for faces in parts])
    ball = room(normals, offsets)
    if not ball.radius > 0.0:
        return None
    gaps, outer = offsets - normals @ ball.centre, math.inf
    if math.isfinite(ball.radius):
        outer = polar_radius(normals / gaps[:, None])
    touching = tuple(dict.fromkeys(mission.row_names[row] for row in ball.touching))
    farthest = float(gaps.max()) if math.isfinite(ball.radius) else math.inf
    return FaceProof(
        mission, lookahead, ball.radius, outer, farthest, _sharpness(normals), touching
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
