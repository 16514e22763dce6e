"""The filter's condition in closed form, for faces that are fixed in inertial axes.

docs/certify.md, "The proof", has the claim and its conditions. This is the argument.

One hold. Let d be the estimate's offset from the target, z = d + gamma d', and s = rho_r + gamma
rho_v. Face i has the unit normal n_i and the robust barrier h_i = n_i . z - b_i + s. Write P(s) for
the z that keep all of these at or below zero. P(s) is empty beyond s = R, the radius of the largest
ball inside the faces, whose centre is c. With T = T_s, mu = 1 - exp(-alpha T) and G = T (gamma +
T/2), a held thrust u moves z by

    dz = T d' + G (df + u)

where df is the estimate's free acceleration less the target's. The verifier bounds the growth g of
s over the hold, and the sag. It asks of every face that

    n_i . dz + m_A <= -h_i,        m_A = g + sag + T² |u|/2     (the barrier holds throughout)
    n_i . dz + m_B <= -mu h_i,     m_B = g + mu sag             (it decays)

g and the sag only rise with the radii, the distance, the speed and |u|. So take the verifier's own
formulas at q_4, which holds both kinds of ball, at the region's D and V, and at a bound U on |u|. A
ball that is inside the faces reaches no farther than they do, which may lower D. There are two ways
to choose dz, each with |dz| <= K m_A.

1. Towards the centre: dz = -theta (z - c), with theta = m_A/(R - s) <= 1. P(s) lies in P(0) shrunk
   about c by 1 - s/max(R_i), where R_i >= R is a face's distance from c. That gives |z - c| <= K (R
   - s), with a K that grows with s. The barrier at c is at most s - R, so the first inequality
   holds. The second is linear in n_i . (c - z). It holds on the face itself, and on the far side if
   K m_A + m_B <= mu (1 + K)(R - s).
2. To the nearest room: dz = mu (p - z), with p the point of P(s + m_A/mu) nearest to z, which
   exists if m_A <= mu (R - s). It meets both inequalities. Here z - p = sum y_j n_j, with y_j >= 0,
   over at most three independent faces that hold p. So |z - p|² <= (m_A/mu) sum y_j, while |z - p|
   >= sum y_j/K if 1/K is the least distance from the origin to the flat through such normals. This
   also serves for a cone.

In the region |df| <= (pi/2) l_fr D + l_fv V. About a fixed target, the bound on the field stands in
for the first term. So the thrust is within U if

    |df| + (T V + K m_A)/G <= U

m_A holds U, so U is found by iteration. None exists once K T²/2 reaches G: in a corner, the sag of
a long hold costs more than its thrust gains. For a cube that is T = 2.73 gamma. Last, U must be
within the limit.

The constants must hold over each hold, and over each coast of 64 samples that the observer
predicts, since outside their region a tube grows faster than q_4. Both are tested on a chord as low
and as long as any estimate's. The target's least radius, top speed and resolution come from the
verifier's own tables, at every sample of the flight. Beyond 2^21 samples of a moving target there
is no proof.

An old tube has slowed the spacecraft. Near the longest interval, one that met a face at the speed V
could not be stopped without breaking the opposite face's decay. But the filter has not let it keep
that speed. For a ball, let g_0 be the part of g that is linear in the radii, S = s + g_0/mu, and r
= R - S the room.

1. Each earlier thrust met the second inequality, so z + dz/mu lay in P(S). That is within some F of
   c, by the same shrinking.
2. With k = (gamma - T/2)/(gamma + T/2) >= 0, a hold turns T d' into k T d' + (1 - k) dz. Let y = T
   d' + mu (z - c) be the speed beyond a steady pull to the centre. After a hold, |y| is at most k
   |y| + (1 - k + mu) mu F + mu² |z - c|, plus a bound on what a changing df adds. Also |z - c| <= K
   (R - s) = K (r + g_0/mu).
3. S rises by at most dS in a sample, its rise at q_4 with the error W_g. So i samples earlier the
   room was at most r + i dS. At least (S - S_1)/dS samples have passed since the first decision on
   this fix, where S <= S_1. Summing step 2 over them bounds |y|.
4. Steer towards the centre with theta = max(mu, m_A/(R - s)). Then G |df + u| <= |y| + K max(m_A -
   mu (R - s), 0).

This U is larger where there is more room. So the rooms from that of q_4 up to R are covered in
steps of 2 %, each with the worse end of every term.

Two looser intervals are for the paper's continuous time, in which s' = rho_v + gamma (l_fr rho_r +
l_fv rho_v + w_c + W_g). `compatible_interval` is where s + s'/alpha = R. For a ball,
`empty_set_interval` is where s = R, or where rho_r reaches a sphere's radius.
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
