"""Stretches of a reference path, and what each does to the error (docs/escapes.md, "A segment").

The details of Lemma E4. rho bounds |e| in the whole segment, of length h.

It is the ball that grows from the radii at the start, with l_fr = (pi/2) L_1. Or it is the larger
of the radii at both ends plus the sag, h²/8 times the ball's bound on |e''|, if that is less. With
relative fixes, w has the range's share, with the reference's range plus rho. The ball's own w
serves for the sag and for the radius at the end. Once those have given a lesser rho, it holds in
the whole segment, and w is taken again with it. In a drift, the radius at the end is that of the
mapped ellipsoids, plus the ball that grows from all that starts outside them, the bend included.

The balls are the sum of the rule's errors and of rounding over all steps, grown over the segment.
With l_fr at least 1.5 L_1, the ball's growth bounds the Verlet matrices too. Edges of thrust that
are off their time add a ball of velocity at the start: twice the pending delta-v, for each sample
and two more.
"""

import math
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from rit_cbf.mission import Mission
from rit_cbf.model import collocation
from rit_cbf.model.arrays import Array, Indices, block_norms, norms
from rit_cbf.model.dynamics import DETOUR, Gravity, model_of, velocity_lipschitz
from rit_cbf.model.forces.force import UnevenForce
from rit_cbf.model.frames import OrbitFrame
from rit_cbf.model.offsets import Scalars, between_samples, bound_near
from rit_cbf.model.tracking import Alignment
from rit_cbf.model.transition import verlet_errors, verlet_steps
from rit_cbf.tubes.ellipsoids import held_gramian
from rit_cbf.tubes.execution import ExecutionModel
from rit_cbf.tubes.growth import Radii, grown, growth_matrices
from rit_cbf.verifier.escape.band import BandResponse, Orbit
from rit_cbf.verifier.escape.plan import InitialSet, Plan

_MOST_STEPS = 160


class SegmentErrors(NamedTuple):
    """The error e through one segment, beyond what its maps carry. Each is a float, or an array.

    Attributes:
        position, velocity: bounds on all of e, anywhere in the segment.
        unknown: the bound on the acceleration that the linear model leaves out.
        position_remainder, velocity_remainder: radii that hold the Verlet errors and rounding.
        forcing: the part of `unknown` that is no remainder of Taylor's.
        bend, bend_rate: the radii by which e may differ from what is carried, which is then
            straightened. They hold from the start of the segment, and are not carried on.
    """

    position: Scalars
    velocity: Scalars
    unknown: Scalars
    position_remainder: Scalars
    velocity_remainder: Scalars
    forcing: Scalars
    bend: Scalars = 0.0
    bend_rate: Scalars = 0.0


class Segments:
    """N segments, each integrated from its own start under its own thrust.

    Attributes:
        times: the ends of the steps (s), (steps + 1, N).
        path: the reference at those times, (steps + 1, N, 6).
        bounds, pull: L_0 to L_3 of the region, and its l_fr between two bodies.
        local: (N, 4), those bounds in each segment's neighbourhood, if the model is `uneven`.
        constants: (N, 16), for `errors`.
        extents: (N, 2), bounds on the norms of the reference's position and velocity.
        offsets: with relative fixes, (N, 2): bounds on the reference's range, `ranges`, and on
            its speed about the target.
        centres: with relative fixes, the target's path at the `times`.
        orbit, radius_errors: in aligned axes, the bounds on that path, and each segment's rho.
        band_slopes: what each metre of range adds to w since the real target is off that path.
        execution: with the most that a metre of range adds to w, in any segment.
    """

    def __init__(
        self,
        mission: Mission,
        edges: tuple[Indices, Indices],
        starts: Array,
        thrusts: Array,
        grid: tuple[int, int],
    ) -> None:
        """`starts` are inertial and after any impulse. `grid` is a plan's `steps` and `fine`."""
        self.mission, self.steps, dynamics = mission, grid[0], mission.dynamics
        self.bounds = (*dynamics.region_bounds, 0.0, 0.0, 0.0)[:4]
        self.pull, self.damping = DETOUR * self.bounds[1], velocity_lipschitz(dynamics)
        self._tide_slope = model_of(dynamics).time_bounds[0]
        self.spans, self._count = (edges[1] - edges[0]) / 1e9, grid[0] * grid[1]
        shares = np.arange(self.steps + 1.0)[:, None] / self.steps
        self.times = edges[0] / 1e9 * (1.0 - shares) + edges[1] / 1e9 * shares
        self._fine, residual = collocation.solve_each(
            dynamics, starts, thrusts, self.spans, self._count, self.times[0]
        )
        self.path, self.thrusts = self._fine[:: grid[1]], norms(thrusts)

        step, sizes = self.spans / self._count, block_norms(self._fine).max(axis=0)
        speed = (sizes[:, 1] + step * (self.bounds[0] + self.thrusts)) / (1.0 - step * self.damping)
        self._fastest = float(speed.max())
        self.defect = collocation.any_defect(
            mission.dynamics, self._fastest, float(self.thrusts.max()), residual
        )
        self._pulls = self.bounds[0] + self.damping * speed + self.thrusts + self.defect
        self.extents = sizes + step[:, None] * np.column_stack((speed, self._pulls))
        self.rounding = collocation.ROUNDING * (sizes + 1e-30)
        self.disturbance, self.offsets, self._ephemeris_errors = self._separation()
        self.ranges = self.offsets[:, 0]
        self.local, self._leeway = np.tile(self.bounds, (len(step), 1)), np.full(len(step), np.inf)
        self.uneven, pulls = isinstance(dynamics, UnevenForce), cast("Scalars", self.pull)
        if isinstance(dynamics, UnevenForce):
            self.local, self._leeway = self._neighbourhoods(dynamics, speed)
            pulls = DETOUR * self.local[:, 1]
        self.growth = growth_matrices(self.spans, pulls, self.damping)
        slopes = self._slopes()
        steepest = self.pull + float(np.fmax.reduce(slopes))
        self.execution = ExecutionModel(mission.actuator, steepest, self.damping)
        columns = step, speed, self._pulls, *self.rounding.T, self.ranges, slopes
        self.constants = np.column_stack((self.growth.reshape(-1, 6), *columns, self.local[:, 1:]))

    @property
    def maps(self) -> Array:
        """(steps + 1, N, 6, 9): the error after each step, by that at the start and a thrust."""
        return self._linearised[0]

    @property
    def gramians(self) -> Array:
        """(N, 6, 6): a push of norm w leaves an error within w times the span times this."""
        return self._linearised[1]

    @cached_property
    def band(self) -> BandResponse:
        """In aligned axes, what the real target's band does in each segment."""
        return BandResponse(self)

    @cached_property
    def top_speed(self) -> float:
        """A bound on the reference's, also if that is taken about a later fix of the target."""
        errors = self.mission.target_error if self.mission.station.relative else None
        return self._fastest + (2.0 * float(errors(self.times[-1])[:, 1].max()) if errors else 0.0)

    def errors(
        self,
        constants: Scalars,
        radii: tuple[Scalars, Scalars],
        forcing: Scalars,
        steering: Scalars,
        carried: Scalars = math.inf,
    ) -> SegmentErrors:
        """For the segment with these `constants`, or for several if those are arrays.

        The error starts within `radii`. `forcing` adds to the disturbance, and `steering` bounds
        the thrust of the feedback, which the maps carry. If those take the error to within
        `carried` of the reference at the end, the chord between both ends bounds it more tightly.
        """
        a, b, c, *_, coarse, slow, distance, slope, first, _, _ = constants
        position, velocity = radii[0] + self._count * coarse, radii[1] + self._count * slow
        central = forcing + self.disturbance + slope * distance
        reach = (a * position + b * velocity + c * (central + steering)) / (1.0 - slope * c)
        forcing = central + slope * reach
        rate = self.grown(constants, radii, forcing + steering)[1]
        found = self._errors(constants, (reach, rate), forcing, steering)
        span = self._count * constants[6]
        pull = DETOUR * first
        sag = span * span / 8.0 * (pull * reach + self.damping * rate + forcing + steering)
        end = carried + c * found.unknown + found.position_remainder
        if isinstance(end, float):
            if not (chord := max(position, end) + sag) < reach:
                return found
        else:
            chord = np.maximum(position, end) + sag
            chord = np.where(chord < reach, chord, reach)
        return self._errors(constants, (chord, rate), central + slope * chord, steering)

    def _errors(
        self,
        constants: Scalars,
        radii: tuple[Scalars, Scalars],
        forcing: Scalars,
        steering: Scalars,
    ) -> SegmentErrors:
        if self._tide_slope:
            forcing = forcing + self._tide_slope * radii[0]
        bounds = self.bounds[0], *constants[13:]
        unknown = forcing + 0.5 * bounds[2] * radii[0] * radii[0]
        step, speed, pull = constants[6:9]
        push = unknown + steering
        errors = verlet_errors(bounds, self.damping, step, (speed, pull), radii, push)
        return SegmentErrors(*radii, unknown, *self.summed(constants, *errors), forcing)

    def grown(
        self, constants: Scalars, radii: tuple[Scalars, Scalars], push: Scalars
    ) -> tuple[Scalars, Scalars]:
        """The ball that grows from `radii` and the segment's rounding, under a `push`."""
        a, b, c, d, e, f, _, _, _, coarse, slow, *_ = constants
        position, velocity = radii[0] + self._count * coarse, radii[1] + self._count * slow
        return a * position + b * velocity + c * push, d * position + e * velocity + f * push

    def grown_within(self, radii: Radii, part: slice, duration: int, push: float) -> Radii:
        """The ball that grows for `duration` (ns) in the neighbourhoods of these segments."""
        pull = DETOUR * float(self.local[part, 1].max())
        far, fast = grown(radii, duration / 1e9, pull, self.damping, push)
        position, velocity = radii
        for (a, b, c), (d, e, f) in self.growth[part].tolist():
            position, velocity = (
                a * position + b * velocity + c * push,
                d * position + e * velocity + f * push,
            )
        return min(far, position), min(fast, velocity)

    def summed(
        self, constants: Scalars, position_remainder: Scalars, velocity_remainder: Scalars
    ) -> tuple[Scalars, Scalars]:
        """The balls that hold rounding, and these errors of each step of the Verlet rule."""
        a, b, _, d, e, _, _, _, _, coarse, slow, *_ = constants
        position_remainder, velocity_remainder = (
            self._count * (position_remainder + coarse),
            self._count * (velocity_remainder + slow),
        )
        return (
            a * position_remainder + b * velocity_remainder,
            d * position_remainder + e * velocity_remainder,
        )

    def field(self, reaches: Array, length: int = 0) -> float:
        """A bound on |F| within `reaches` of the first segments; infinite outside the region.

        If each `length` segments are a path of their own, the polyline runs to and fro along those.
        """
        count = len(reaches)
        radii = reaches + self._pulls[:count] * (self.spans[:count] / self._count) ** 2 / 8.0
        if self.mission.station.relative and not self._parallelogram_fits(reaches):
            return math.inf
        if not (np.isfinite(radii).all() and (2.0 * reaches <= self._leeway[:count]).all()):
            return math.inf
        paths = self._fine[:, :count, :3].swapaxes(0, 1).copy()
        if length:
            paths, radii = paths.reshape(-1, length, *paths.shape[1:]), radii.reshape(-1, length)
            paths[1::2], radii[1::2] = paths[1::2, ::-1, ::-1].copy(), radii[1::2, ::-1].copy()
        return self._field(paths.reshape(count, -1, 3), radii.ravel())

    def _field(self, paths: Array, radii: Array) -> float:
        """Test one polyline through all paths; if that fails, each half."""
        local = self.mission.dynamics.local_bounds(paths.reshape(-1, 3), float(radii.max()), 3)
        if all(found <= bound for found, bound in zip(local, self.bounds, strict=False)):
            return local[0]
        half = len(paths) // 2
        if not half or (first := self._field(paths[:half], radii[:half])) == math.inf:
            return math.inf
        return max(first, self._field(paths[half:], radii[half:]))

    def _separation(self) -> tuple[float, Array, Array]:
        """w but for the range's share, the `offsets`, and the target's ephemeris error."""
        mission, zeros = self.mission, np.zeros(len(self.spans))
        if not mission.station.relative:
            return mission.disturbance_bound + self.defect, np.zeros((len(zeros), 2)), zeros
        times, places = np.unique(self.times, return_inverse=True)
        self._target = target = mission.target.sample(times)
        lag = mission.actuator.timing_error / 1e9
        self.centres = target.states[places.reshape(self.times.shape), 0]
        distance, speed = block_norms(self.path - self.centres).max(axis=0).T
        push = self.thrusts + self.defect + target.defect + (0.0 if target.free else self.bounds[0])
        time = 0.5 * self.spans / self.steps + lag
        sizes = between_samples(distance, speed, time, self.pull, self.damping, push)[:2]
        errors = mission.target_error(self.times[-1] + lag)[:, 0] if mission.target_error else zeros
        if (alignment := mission.alignment) is not None:
            self.orbit = Orbit.of(target, cast("Gravity", mission.dynamics), lag)
            self.radius_errors = radii = np.minimum(errors, alignment.radius)
            highest = norms(target.orbit[0]).max() + (0.5 * target.step + lag) * target.speed
            errors = np.hypot(radii, (highest + radii) * alignment.turn * (self.spans + 2.0 * lag))
        disturbance = mission.disturbance_bound + self.defect + target.defect
        return disturbance, np.column_stack(sizes), errors

    def _slopes(self) -> Array:
        """What each metre of range adds to w."""
        zeros = np.zeros(len(self.spans))
        if not self.mission.station.relative:
            return zeros
        self.band_slopes = self.local[:, 2] * self._ephemeris_errors if self.bounds[2] else zeros
        slopes = self.mission.disturbance_gradient + self.band_slopes
        if (alignment := self.mission.alignment) is not None:
            slopes = slopes + self._turned_slope(alignment)
        return np.where(slopes * self.growth[:, 0, 2] <= 0.5, slopes, math.nan)

    def _turned_slope(self, alignment: Alignment) -> float:
        """What the alignment's turn changes of the forces, if it holds along this path."""
        asymmetry = model_of(self.mission.dynamics).asymmetry
        angles = OrbitFrame().errors(self._target, alignment.errors, np.zeros(2))[:, 0]
        turn = alignment.rate + alignment.radius * self.orbit.rate_by_radius
        if asymmetry is None or not ((angles <= alignment.angles).all() and turn <= alignment.turn):
            return math.nan
        return asymmetry.first[1] * alignment.angle + 2.0 * self._tide_slope

    def _neighbourhoods(self, model: UnevenForce, speed: Array) -> tuple[Array, Array]:
        """Bounds near each segment, and how near (docs/safety.md, Lemma S5).

        At each time, the neighbourhood holds the ball of a about the reference. With relative fixes
        that radius is larger by the reference's range plus 3 P, so it holds the parallelogram too.
        The reference is within half a step at its top speed of a grid point, so the distances of
        Lemma S4 come from the grid, less or plus both radii. Each constant is the lesser of this
        and the region's.

        The estimate's error grows through the segments of its window one by one, or for its age
        with their largest constants if that is less. The time that a timing error adds is taken
        both before and after, with the region's constants. Each growth matrix is at least the
        identity, so jumps still count most at the start.
        """
        points, moved = self._fine[..., :3], 0.5 * self.spans / self._count * speed
        leeway = model.leeway(points)
        radii = leeway + moved + self.ranges + 3.0 * self._ephemeris_errors
        return np.fmin(model.bounds_about(points, radii), self.bounds), leeway

    def _parallelogram_fits(self, reaches: Array) -> bool:
        """Whether the region holds all between the real and the modelled target and chaser."""
        count = len(reaches)
        if not (self._ephemeris_errors[:count].any() and self.bounds[2]):
            return self._target.in_region
        # A later fix's path is within twice the ephemeris error of this one.
        radius = float((self.ranges[:count] + reaches + 3.0 * self._ephemeris_errors[:count]).max())
        if self.mission.alignment is not None:
            radius += self.mission.alignment.stale
        dynamics, target = self.mission.dynamics, self._target
        return all(bound_near(dynamics, target, radius, k) <= self.bounds[k] for k in range(3))

    @cached_property
    def _linearised(self) -> tuple[Array, Array]:
        step, fine = self.spans[:, None, None] / self._count, self._count // self.steps
        factors = verlet_steps(self.mission.dynamics, self._fine[..., :3], step)
        thrust = np.concatenate((0.5 * step * step * np.eye(3), step * np.eye(3)), axis=1)
        held = held_gramian(step) / self._count
        maps = np.empty((self.steps + 1, len(step), 6, 9))
        current = maps[0] = np.eye(6, 9)
        gramians = np.zeros((len(step), 6, 6))
        for index, (factor, flipped) in enumerate(
            zip(factors, np.ascontiguousarray(factors.swapaxes(-1, -2)), strict=True), start=1
        ):
            current = factor @ current
            current[..., 6:] += thrust
            gramians = factor @ gramians @ flipped + held
            if index % fine == 0:
                maps[index // fine] = current
        return maps, gramians


def reference(initial: InitialSet, plan: Plan, count: int) -> tuple[Segments, Array]:
    """The first segments of a plan, and how far each ends from the start of the next."""
    starts = plan.states[: count + 1] + initial.origins(plan.edges[: min(count + 1, len(plan))])
    commands, fired = plan.commands[:count], starts[:count].copy()
    if initial.mission.actuator.impulsive:
        fired[:, 3:], commands = fired[:, 3:] + commands, np.zeros_like(commands)
    edges = plan.edges[:count], plan.edges[1 : count + 1]
    segments = Segments(initial.mission, edges, fired, commands, (plan.steps, plan.fine))
    gaps = np.zeros((count, 6))
    gaps[: len(starts) - 1] = segments.path[-1, : len(starts) - 1] - starts[1:]
    return segments, gaps


def observer_defect(mission: Mission, speed: float, command: float) -> float:
    """That of an estimate no faster than `speed`, under any command up to this size."""
    actuator, dynamics = mission.actuator, mission.dynamics
    defect = collocation.any_defect(dynamics, speed, 0.0 if actuator.impulsive else command)
    if not actuator.takes_time:
        return defect
    longest = actuator.longest_burn / 1e9
    speed += 2.0 * actuator.limit + longest * dynamics.region_bounds[0]
    return max(defect, collocation.any_defect(dynamics, speed, actuator.acceleration, span=longest))


def verlet_count(mission: Mission, coast: float) -> int:
    """Steps for a segment, so that the rule's errors add little over `coast` seconds with no fix.

    Those errors grow with the tube, so their share goes as the square of step times coast.
    """
    if model_of(mission.dynamics).asymmetry is None:
        return 1
    step = 0.6 / (mission.dynamics.region_bounds[1] * coast + 1e-300)
    return min(math.ceil(collocation.longest_segment(mission.dynamics) / step), _MOST_STEPS)
