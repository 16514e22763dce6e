"""A definition put to the test, at one state and at many."""

import math
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from rit_cbf.certification.buffer import behind_buffer
from rit_cbf.certification.cuts import Attempt, exclude_by_duality
from rit_cbf.certification.findings import Finding, Standing
from rit_cbf.certification.hard_states import Case
from rit_cbf.certification.impulse_bounds import ImpulseBounds
from rit_cbf.certification.instant import Instant
from rit_cbf.certification.rates import RateCondition
from rit_cbf.certification.uncertainty import impulse_horizon
from rit_cbf.filters import SafetyFilter
from rit_cbf.mission import Mission
from rit_cbf.model.admissible import Admissible
from rit_cbf.model.arrays import Array, length, norms, unit
from rit_cbf.tubes.prediction import Belief, Predictor
from rit_cbf.verifier.verdict import Condition, admissible_of

_MOST_UNDECIDED = 12
"""A search gives up on finding a proof of failure after this many open states."""

_NOT_HELD = (
    "Definition 2 has a command here, but no thrust was found that the filter accepts for a whole "
    "sample; a shorter timers.sample_period or a longer filter.lookahead brings the two together"
)
_HOLD_LEAVES_REGION = (
    "Definition 2 has a command here, but the bound on a whole sample leaves the region where the "
    "dynamics' constants hold; lower dynamics.min_radius"
)


class Trial:
    """Judges states at one measurement interval."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._filter = mission, SafetyFilter(mission)
        self._predictor = Predictor(mission.dynamics, mission.disturbance_bound)
        self._horizon = impulse_horizon(mission.timers)

    def judge(self, case: Case) -> Finding:
        """Find a command and verify it, or prove that there is none, or say that neither worked.

        A state where the filter has no room for its buffer is not counted as searched.
        """
        belief, limit = case.belief, self._mission.actuator.limit
        if case.mission.constraints is not self._filter.mission.constraints:
            self._filter = SafetyFilter(replace(case.mission, timers=self._mission.timers))
        condition = self._condition(case)
        command, found = self._solve(condition, belief, limit)
        attempt = Attempt((), np.zeros((0, 3)))
        if not found:
            attempt = self._exclude(case)
        for candidate in attempt.candidates:
            if found := self._meets(
                condition, fitted := admissible_of(condition).nearest(candidate, limit)
            ):
                command = fitted
                break
        argument, size = "", length(command)
        if found and not self._mission.actuator.impulsive:
            condition = self._filter.thrust_condition([belief])
            command, found = self._solve(condition, belief, limit)
            if not found and condition.in_region:
                if (inside := behind_buffer(self._filter, belief)) is None:
                    return Finding(Standing.NO_COUNTEREXAMPLE)
                condition = self._filter.thrust_condition([inside])
                command, found = self._solve(condition, inside, limit)
            argument = _NOT_HELD if condition.in_region else _HOLD_LEAVES_REGION
        if found:
            size = max(size, length(command))
            return Finding(Standing.NO_COUNTEREXAMPLE, searched=1, command=size)

        excess = np.maximum(condition.excess(command), condition.excess(np.zeros(3)))
        rows = attempt.rows or np.argsort(-excess)[: min(max((excess > 0.0).sum(), 1), 4)].tolist()
        return Finding(
            Standing.REFUTED if attempt.rows else Standing.UNDECIDED,
            "a lower bound over all admissible commands is positive" if attempt.rows else argument,
            searched=1,
            undecided=int(not attempt.rows),
            belief=belief,
            constraints=tuple(dict.fromkeys(self._mission.row_names[row] for row in rows)),
            limit_binds=limit < math.inf and self._solve_unlimited(condition, belief),
        )

    def search(
        self, cases: Iterable[Case], tick: Callable[[Case, Finding], None], *, thorough: bool
    ) -> Finding:
        """Judge states until one is refuted or, unless `thorough`, undecided."""
        result, searched, undecided, command = Finding(Standing.NO_COUNTEREXAMPLE), 0, 0, 0.0
        for case in cases:
            with np.errstate(all="ignore"):
                finding = self.judge(case)
            tick(case, finding)
            searched, undecided = searched + finding.searched, undecided + finding.undecided
            command = max(command, finding.command)
            if finding.standing is Standing.REFUTED or (finding.undecided and result.holds):
                result = finding
            if result.standing is Standing.REFUTED or undecided > _MOST_UNDECIDED * thorough:
                break
        if not searched:
            result = Finding(
                Standing.UNDECIDED, "no state was found in the region that the filter can keep"
            )
        return replace(result, searched=searched, undecided=undecided, command=command)

    def _condition(self, case: Case) -> Condition:
        if self._mission.actuator.impulsive:
            return self._filter.impulse_condition([case.belief], self._horizon)
        return RateCondition(self._mission, self._predictor, case.easiest)

    def _solve(self, condition: Condition, belief: Belief, limit: float) -> tuple[Array, bool]:
        """A command, and whether it is verified. The filter's own search is the last resort."""
        if self._meets(condition, np.zeros(3)):
            return np.zeros(3), True
        for retreat in self._retreats(belief) if self._mission.actuator.impulsive else ():
            if self._meets(condition, command := admissible_of(condition).nearest(retreat, limit)):
                return command, True
        command = self._filter.correct(condition, np.zeros(3), limit).verdict.command
        return command, admissible_of(condition).holds(command, limit) and self._meets(
            condition, command
        )

    def _solve_unlimited(self, condition: Condition, belief: Belief) -> bool:
        """Whether a command would do, if the thrusters took any."""
        unlimited = copy(condition)
        vars(unlimited)["admissible"] = Admissible()
        return self._solve(unlimited, belief, math.inf)[1]

    def _retreats(self, belief: Belief) -> Iterator[Array]:
        """Impulses that stop at the nearest constraint, and leave it faster than the tube grows."""
        instant, radii = Instant(self._mission, belief.time), np.array(belief.tube.radii)
        (values,), (gradients,) = instant.robust(belief.state[None], [belief.tube])
        gaps = values / (norms(gradients) + 1e-300)
        bodies = [
            np.broadcast_to(each.anchors.states[0], (len(each.constraint.names), 6))
            for each in instant.placements
        ]
        stop = (np.concatenate(bodies)[gaps.argmax()] - belief.state)[3:]
        stop += (instant.at_rest(belief.state[:3]) - instant.target)[3:]
        away = -unit(gradients[gaps.argmax(), :3])
        speed = radii[1] + self._mission.actuator.error(length(stop)) + 0.01 * length(stop)
        yield from (stop + factor * speed * away for factor in (3.0, 10.0, 30.0))

    def _meets(self, condition: Condition, command: Array) -> bool:
        return bool(condition.excess(command).max() <= 0.0) and condition.in_region

    def _exclude(self, case: Case) -> Attempt:
        """With the least tube, and no doubt about bodies or times. More can only make it harder."""
        mission, predictor, belief = self._mission, self._predictor, case.easiest
        if mission.actuator.impulsive:
            return ImpulseBounds(mission, belief, case.arisen.errors, self._horizon).exclude()
        return exclude_by_duality(RateCondition(mission, predictor, belief).cuts, mission.actuator)
