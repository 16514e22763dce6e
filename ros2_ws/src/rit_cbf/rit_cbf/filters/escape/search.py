"""The ways to an escape from one initial set: change the one in hand, or lay out a new one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rit_cbf.constraints.barriers import ApproachCone, HalfSpaces, KeepInSphere, KeepOut
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.filters import tuning
from rit_cbf.filters.escape.berth import berth
from rit_cbf.filters.escape.corridors import along_corridor, corridor_of
from rit_cbf.filters.escape.homing import free_until, homed
from rit_cbf.filters.escape.layout import Hold, Layout, truncated
from rit_cbf.filters.escape.pacing import Allowance
from rit_cbf.filters.escape.repair import Aim, Repair, nominal_fuel
from rit_cbf.filters.escape.response import Response
from rit_cbf.filters.qp import Solver
from rit_cbf.model.admissible import LEEWAY
from rit_cbf.model.arrays import Array, Indices, cross, length
from rit_cbf.model.frames import INERTIAL, OrbitFrame
from rit_cbf.model.timers import FOREVER
from rit_cbf.monitor import Examiner
from rit_cbf.verifier.escape.axes import turning_of
from rit_cbf.verifier.escape.plan import InitialSet, Plan
from rit_cbf.verifier.escape.review import TOO_SHORT, Review
from rit_cbf.verifier.escape.segments import reference
from rit_cbf.verifier.escape.steady import farthest_end

ADRIFT = (
    "the limits of the target's fixes, chained, do not bound its orbit to the end of the flight; "
    "state its drift in tracking"
)


class Search:
    """It puts at most `reviews` plans to the verifier. `allowed` says that a burn may begin now."""

    def __init__(
        self,
        examiner: Examiner,
        solver: Solver,
        reviews: int,
        allowance: Allowance,
        *,
        allowed: bool,
    ) -> None:
        self.initial, self._allowed = examiner.initial, allowed
        self._timers, self._ask = self.initial.mission.timers, examiner.review
        self.layout, self._least_fuel = Layout(self.initial), np.inf
        self.repair = Repair(Examiner(self.initial, self._review), solver, reviews, allowance)

    def changed(
        self, plan: Plan, aim: Aim, commitment: int, *, rejoin: bool, tolerance: float = 0.0
    ) -> Plan | None:
        """An escape that begins anew and then follows `plan`, or unless `rejoin` one like it."""
        front = self._fronted(plan, aim, commitment, tolerance)
        if front is None:
            return None
        front, aim = self._within_axes(front, aim)
        window = self._window(front, tuning.JOINED_STAGES) if rejoin else None
        if front.cycle:
            window = window or front.segment_at(free_until(plan, self._timers))
            if not 0 < window <= front.segment_at(front.cycle[0]):
                return None
        return self.repair.run(front, aim, window)

    def fresh(
        self, aim: Aim, commitment: int, end: int, *, like: Plan | None = None, every: bool = True
    ) -> Plan | None:
        """A new escape to `end` (ns). Its stages are `like` an earlier plan's, if they can be.

        It tries `every` kind of hold until one is proved and not dear, or else only the likeliest.
        """
        ephemeris_error = self.initial.mission.target_error
        if (
            self.initial.mission.station.relative
            and ephemeris_error
            and np.isinf(ephemeris_error(np.array([end / 1e9]))).any()
        ):
            self.repair.obstacle = ADRIFT
            return None
        now, cycles = self.initial.belief.time, like is None or like.cycle is not None
        # A hold that goes on keeps the stages that suit a whole flight.
        whole = now + self.initial.mission.least_end(0)
        kinds = self.layout.holds(whole if like and cycles else end)
        if like is not None and len(like.starts) > 1:
            stage = int(like.starts[1] - like.starts[0])
            kinds.sort(
                key=lambda hold: (
                    hold.patience != like.patience,
                    abs(hold.stage - stage) * (not like.patience),
                    hold.gains != like.tuning,
                )
            )
        open_space = end < FOREVER and all(map(_leaves_open, self.initial.mission.constraints))
        drift = self._drift(aim, commitment, end) if open_space else None
        impulsive = self.initial.mission.actuator.impulsive
        if drift and not (aim.thrifty and nominal_fuel(drift, impulsive=impulsive)):
            return drift
        found: list[Plan | None] = []
        for kind in kinds if every and not drift else kinds[:1]:
            hold = self._cycling(kind, aim, commitment, end) if cycles else None
            if hold is None and (end - now) // kind.stage <= tuning.MOST_STAGES:
                hold = self._hold(kind, aim, commitment, end)
            found.append(hold)
            if hold is not None and not self._dear(hold):
                break
        if not (any(found) or open_space or end == FOREVER):
            drift = self._drift(aim, commitment, end)
        return self.repair.cheapest(*found, drift)

    def _dear(self, plan: Plan) -> bool:
        """Whether its impulses are far beyond those of the cheapest hold that was reviewed."""
        mission = self.initial.mission
        slight = tuning.SLIGHT * mission.station.velocity_limit
        most = max(tuning.DEAR * self._least_fuel, slight)
        return (
            mission.actuator.impulsive
            and not plan.cycle
            and nominal_fuel(plan, impulsive=True) > most
        )

    def _review(self, plan: Plan) -> Review:
        """A plan that only ends too soon is one that a cycle may complete."""
        review = self._ask(plan)
        if plan.gains:
            self._least_fuel = min(self._least_fuel, nominal_fuel(plan, impulsive=True))
        return replace(review, obstacle=None) if review.obstacle == TOO_SHORT else review

    def _cycling(self, kind: Hold, aim: Aim, commitment: int, end: int) -> Plan | None:
        """A short hold that ends in a cycle. If there is none, no review is counted."""
        initial, reviews, obstacle = self.initial, self.repair.reviews, self.repair.obstacle
        stride = max(kind.stage, self._timers.longest_gap)
        spare = (tuning.JOINED_STAGES + 2) * stride
        turn = min(initial.belief.time + tuning.FREE_STAGES * stride, initial.least_end + spare)
        far = turn + (tuning.HOMING_STAGES + 4) * stride
        farthest = farthest_end(initial.mission, turn)
        # With an end, a cycle only saves work, and so none where the flight is over before it.
        if not (farthest == FOREVER or far < end <= farthest):
            return None
        if (front := self._hold(kind, aim, commitment, turn)) and len(front.starts):
            resting, last = self.layout.fresh(kind, far), int(front.starts[-1])
            here = last, front.states[front.segment_at(last)]
            for place in [*_centres(initial), None]:
                states = self._resting(resting.edges[:-1], place, here)
                end = FOREVER if farthest == FOREVER else end
                plan = homed(initial, front, replace(resting, states=states), end)
                if plan and self._ask(plan).obstacle is None:
                    return plan
        self.repair.reviews, self.repair.obstacle = reviews, obstacle or self.repair.obstacle
        return None

    def _fronted(
        self, plan: Plan, aim: Aim, commitment: int, tolerance: float = 0.0
    ) -> Plan | None:
        coasts = aim.nominal is not None and not (aim.nearest or aim.nominal.any() or tolerance)
        front = self.layout.refronted(plan, commitment, fires=self._allowed and not coasts)
        return None if front is None else replace(front, tolerance=tolerance)

    def _within_axes(self, plan: Plan, aim: Aim) -> tuple[Plan, Aim]:
        """A thrust at an axis's limit turns beyond it. So plan less, with more input tolerance."""
        actuator, commitment = self.initial.mission.actuator, plan.burns == plan.edges[0]
        if actuator.impulsive or actuator.axes is None or aim.nominal is None or aim.nearest:
            return plan, aim
        turning = turning_of(self.initial.mission, plan, plan.edges[:-1] * 0)
        assert turning is not None
        components = turning.components(commitment[:, None] * aim.nominal)
        if (load := float((components / actuator.axes.limits).max())) <= LEEWAY:
            return plan, aim
        less = aim.nominal / (1.001 * load)
        tolerance = plan.tolerance + 1.001 * length(aim.nominal - less)
        return replace(plan, tolerance=tolerance), Aim(less)

    def _window(self, plan: Plan, stages: int) -> int | None:
        """The segment at which the given number of stages is over; None if the plan ends before."""
        timers = self.initial.mission.timers
        spacing = (
            timers.max_measurement_interval if self.initial.schedule.regular else plan.patience
        )
        stride = timers.longest_gap // spacing if plan.patience else 1
        later = plan.starts[plan.starts > plan.burns[plan.burns >= 0][:2].max(initial=0) - 1]
        return (
            plan.segment_at(int(later[stages * stride])) if len(later) > stages * stride else None
        )

    def _drift(self, aim: Aim, commitment: int, end: int) -> Plan | None:
        """A few burns, and no feedback. The search is local, so it also starts from other paths."""
        if len(plan := self.layout.fresh(None, end)) > tuning.MOST_COASTING:
            return None
        front = self._fronted(
            replace(plan, states=self._resting(plan.edges[:-1], None)), aim, commitment
        )
        if front is None:
            return None
        for start in self._coasts(front, aim):
            if found := self.repair.run(start, aim, None, rounds=tuning.DRIFT_ROUNDS):
                return found
            if self.repair.reviews <= 0 or not isinstance(self.repair.last.obstacle, int):
                break
        return None

    def _coasts(self, plan: Plan, aim: Aim) -> Iterator[Plan]:
        """The plan as flown with no burn of its own, and then with one along each axis."""
        initial, kept = self.initial, aim.nominal is not None and not aim.nearest
        burns = np.unique(plan.burns[plan.burns >= plan.edges[0] + kept])[:1]
        commands = np.zeros_like(plan.commands)
        commands[plan.burns == plan.edges[0]] = aim.nominal if kept else 0.0
        yield self._flown(replace(plan, commands=commands))
        state, actuator = initial.belief.state, initial.mission.actuator
        offset = state - initial.mission.target.states(plan.edges[:1] / 1e9)[0, 0]
        speed = length(offset[3:]) + 2.0 * self.repair.last.reach / float(plan.spans.sum())
        segments = np.isin(plan.burns, burns)
        size = speed if actuator.impulsive else speed / max(float(plan.spans[segments].sum()), 1e-9)
        for axis in _axes(state) if segments.any() and size < np.inf else ():
            commands = commands.copy()
            commands[segments] = min(size, 0.9 * actuator.sure_limit) * axis
            yield self._flown(replace(plan, commands=commands))

    def _aside(self, plan: Plan, aim: Aim, commitment: int, end: int) -> Plan | None:
        """A hold ahead of a tracked zone, or behind it.

        About a path that circles the zone, the tangent planes would contradict each other.
        """
        mission, times = self.initial.mission, plan.edges[:-1]
        if not (room := berth(mission, truncated(plan, end).edges, self.initial.belief.state)):
            return None
        coast, shifts, found = self._flown(plan), room.shifts(mission, times), []
        for side in (1.0, -1.0):
            guess = replace(coast, states=coast.states + side * shifts)
            if front := self._fronted(truncated(guess, end), aim, commitment):
                found.append(self.repair.run(front, aim, None, guessed=True, led=True))
        return self.repair.cheapest(*found)

    def _flown(self, plan: Plan) -> Plan:
        """The plan with the states that its commands give."""
        states = plan.states.copy()
        states[0] = self.initial.belief.state - self.initial.origins(plan.edges[:1])[0]
        plan = replace(plan, states=states)
        for _ in range(2):
            segments, gaps = reference(self.initial, plan, len(plan))
            plan = Response(self.initial, plan, segments.maps[-1]).closed(
                plan, gaps, len(plan), [len(plan)]
            )
        return plan

    def _hold(self, kind: Hold, aim: Aim, commitment: int, end: int) -> Plan | None:
        """About a free path near here; or at rest here, or amid a constraint that keeps in."""
        skeleton = self.layout.fresh(kind, end)
        corridor = corridor_of(self.initial)
        places = [corridor, None] if corridor else [None, *_centres(self.initial)]
        for number, place in enumerate(places):
            if self.repair.reviews <= 0:
                break
            times = skeleton.edges[:-1]
            if corridor and place is corridor:
                states = along_corridor(self.initial, *corridor, times) - self.initial.origins(
                    times
                )
            else:
                states = self._resting(times, place)
            plan = replace(skeleton, states=states)
            segments, gaps = reference(self.initial, plan, len(plan))
            if not np.isfinite(gaps).all():
                continue
            response = Response(self.initial, plan, segments.maps[-1])
            plan = response.with_gains(plan)
            if place is None and (found := self._aside(plan, aim, commitment, end)):
                return found
            for guess in [plan] * (number < 2 and not (corridor and place)) + [
                response.closed(
                    plan, gaps * (plan.burns[:, None] >= 0).cumsum(axis=0).astype(bool), len(plan)
                )
            ]:
                front = self._fronted(truncated(guess, end), aim, commitment)
                if front is None:
                    return None
                window = (
                    None
                    if guess is plan
                    else self._window(
                        front,
                        max(tuning.JOINED_STAGES, len(front.starts) // 4 * (not kind.patience)),
                    )
                )
                found = self.repair.run(front, aim, window, guessed=True, rounds=tuning.HOLD_ROUNDS)
                if found is None and self._nearly():
                    found = self.repair.run(
                        replace(front, fine=tuning.FINER * front.fine), aim, window, guessed=True
                    )
                if found or self._too_weak():
                    return found
        return None

    def _too_weak(self) -> bool:
        """Whether feedback alone is beyond the actuator, so that no other reference would help."""
        review = self.repair.last
        return (
            review.obstacle is not None
            and review.feedback[len(review.feedback) // 2 :].max(initial=0.0)
            > self.initial.mission.actuator.limit
        )

    def _nearly(self) -> bool:
        """Whether the last plan failed by so small a share of its tube that finer steps may do."""
        findings = self.repair.last.sensitivities()
        if not (findings and self.initial.mission.dynamics.region_bounds[1:]):
            return False
        return isinstance(self.repair.last.obstacle, int) and all(
            (each.values <= tuning.NEARLY * each.shares).all() for each in findings
        )

    def _resting(
        self,
        times: Indices,
        place: tuple[Constraint, Array] | None,
        here: tuple[int, Array] | None = None,
    ) -> Array:
        """States at rest at a point in a constraint's frame, or else `here`: a time and a state.

        By default that is where the estimate is.
        """
        mission, origins = self.initial.mission, self.initial.origins(times)
        if place is None:
            body = mission.target.sample(times / 1e9)
            orbiting = body.accelerations.any() and body.orbiting
            frame = (OrbitFrame() if orbiting else INERTIAL).sample(body)
            index, state = 0, self.initial.belief.state
            if here is not None:
                index = int(times.searchsorted(here[0]))
                state = here[1] + origins[index]
            point = frame.axes[index] @ (state - body.states[index, 0])[:3]
        else:
            placement, point = place[0].place(times / 1e9), place[1]
            body, frame = placement.anchors, placement.frame
        states: Array = body.states[:, 0] + frame.at_rest(point) - origins
        return states


def _leaves_open(constraint: Constraint) -> bool:
    """Whether a tube of any size can keep the constraint, if it is far enough away."""
    barrier = constraint.barrier
    return isinstance(barrier, KeepOut) or (
        type(barrier) is HalfSpaces and len(barrier.normals) == 1
    )


def _axes(state: Array) -> list[Array]:
    """Each way along the track, the radius and the normal, or along the inertial axes."""
    axes = np.eye(3)
    if length(normal := cross(state[:3], state[3:])):
        axes = np.array(
            [state[3:] / length(state[3:]), state[:3] / length(state[:3]), normal / length(normal)]
        )
    return [sign * axis for axis in axes for sign in (1.0, -1.0)]


def _centres(initial: InitialSet) -> list[tuple[Constraint, Array]]:
    """The middle of the first constraint that keeps in; for a cone, its axis at this range."""
    time = np.array([initial.belief.time / 1e9])
    for constraint in initial.mission.constraints:
        barrier = constraint.barrier
        if isinstance(barrier, KeepInSphere):
            return [(constraint, barrier.centre)]
        if isinstance(barrier, ApproachCone):
            here = constraint.place(time).relative(initial.belief.state[None])[0, 0, :3]
            return [(constraint, barrier.apex + length(here - barrier.apex) * barrier.axis)]
        if isinstance(barrier, HalfSpaces) and len(barrier.normals) > 3:
            faces = np.column_stack((barrier.normals, np.ones(len(barrier.normals))))
            return [
                (
                    constraint,
                    np.linalg.lstsq(faces, barrier.offsets, rcond=None)[0][:3].astype(float),
                )
            ]
    return []
