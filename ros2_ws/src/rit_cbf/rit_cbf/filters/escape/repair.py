"""Moves a plan's first burns until the verifier accepts it."""

from dataclasses import dataclass, replace

import numpy as np

from rit_cbf.filters import tuning
from rit_cbf.filters.escape.model import model_of
from rit_cbf.filters.escape.pacing import Allowance
from rit_cbf.filters.escape.response import Response
from rit_cbf.filters.program import Program, nearest_on
from rit_cbf.filters.qp import Solver
from rit_cbf.model.arrays import Array, Indices, block_norms, length, norms
from rit_cbf.monitor import Examiner
from rit_cbf.verifier.escape.plan import NO_BURN, Plan
from rit_cbf.verifier.escape.review import REGION, Review
from rit_cbf.verifier.escape.segments import reference

_TOKEN = 1e-12
"""A command that moves nothing, but is not zero."""


@dataclass(frozen=True, eq=False)
class Aim:
    """What a repair is after. With neither attribute, any escape will do.

    Attributes:
        nominal: the first burn, which is kept; or if `nearest` is approached as closely as can be.
        thrifty: the least fuel.
    """

    nominal: Array | None = None
    nearest: bool = False
    thrifty: bool = False


class Repair:
    """Sequential convex programming on the verifier's own bounds.

    Attributes:
        reviews: how many more plans may be put to the verifier.
        obstacle: what stood in the way of the first plan that failed.
        last: the verifier's last review.
        allowance: once it is spent, a run gets one review, and a correction two.
    """

    def __init__(
        self, examiner: Examiner, solver: Solver, reviews: int, allowance: Allowance
    ) -> None:
        (self._initial, self._ask), self.reviews, self.allowance = examiner, reviews, allowance
        self._solver, self._impulsive = solver, self._initial.mission.actuator.impulsive
        self.obstacle: int | str | None = None
        self.last = Review("")

    def run(
        self,
        plan: Plan,
        aim: Aim,
        window: int | None,
        *,
        guessed: bool = False,
        led: bool = False,
        rounds: int = tuning.ROUNDS,
    ) -> Plan | None:
        """An escape like `plan`, or None.

        With a `window`, the plan stays as it is from that segment on. Otherwise all later ones move
        with the burns. The states of a `guessed` plan only say where it should stay. Unless it
        is `led` somewhere, least fuel tries the coast first.
        """
        if self.reviews <= 0:
            return None
        try:
            if guessed and not led and aim.thrifty and window is None and self._impulsive:
                # A guess at rest fights a natural motion, and least fuel may not find the way back.
                before = self.reviews, self.obstacle
                if found := self._run(plan, aim, None, guessed, 1, coasting=True):
                    return found
                self.reviews, self.obstacle = before
            return self._run(plan, aim, window, guessed, rounds)
        except np.linalg.LinAlgError:
            return None  # A path through the centre of attraction has no linear model.

    def cheapest(self, *plans: Plan | None) -> Plan | None:
        """Of those that there are."""
        return min(filter(None, plans), key=lambda plan: self._cost(plan, Aim()), default=None)

    def _run(
        self,
        plan: Plan,
        aim: Aim,
        window: int | None,
        guessed: bool,
        rounds: int,
        *,
        coasting: bool = False,
    ) -> Plan | None:
        count = len(plan) if window is None else window
        groups = _groups(
            plan, count, kept=aim.nominal is not None and not aim.nearest, tied=not self._impulsive
        )
        plan = self._started(plan, groups, aim)
        segments, gaps = reference(self._initial, plan, count)
        response = Response(self._initial, plan, segments.maps[-1])
        if not np.isfinite(gaps).all():
            return None
        plan = response.with_gains(plan)
        if coasting:
            found, old = response.sensitivities(groups, gaps, count), self._commands(plan, groups)
            plan = _moved(plan, groups, found, old, np.zeros_like(old), count)
        else:
            plan = self._first_guess(plan, response, groups, gaps, window, guessed)
        best, gap = None, tuning.PLAN_GAP
        for done in range(1, rounds + 1):
            plan, self.reviews = self._closed(plan, response, count), self.reviews - 1
            review = self._review(plan)
            if review.obstacle is not None:
                self.obstacle, gap = (
                    review.obstacle if self.obstacle is None else self.obstacle,
                    2.0 * gap,
                )
            elif (
                best is None
                or (aim.thrifty and done == 2)
                or self._cost(plan, aim) < self._cost(best, aim)
            ):
                best, proved = plan, review.bounds
            if best and not (aim.nearest or aim.thrifty):
                break
            if done == rounds or self.reviews <= 0 or not len(review.maps) or groups.max() < 0:
                break
            if not (self._affordable() or (aim.nearest and done == 1)):
                break
            moved = self._solved(plan, review, groups, aim, window, gap)
            if moved is None and best is None:
                moved = self._seeded(plan, review, groups)
            if moved is None or (best and self._settled(moved, best, aim, done)):
                break
            plan = moved
        if best and aim.nearest and isinstance(self.last.obstacle, int) and self._affordable():
            between = self._closed(_between(plan, self.last.bounds, best, proved), response, count)
            if self._cost(between, aim) < 0.9 * self._cost(best, aim):
                return between if self._ask(between).obstacle is None else best
        return best

    def _review(self, plan: Plan) -> Review:
        self.last = self._ask(plan)
        self.allowance.spend(len(self.last.feedback))
        if self.last.obstacle == REGION and not len(self.last.maps):
            self.reviews -= len(plan) // tuning.LOST_SEGMENTS
        return self.last

    def _affordable(self) -> bool:
        """Whether the allowance has room for one more review like the last."""
        return self.allowance.covers(1, len(self.last.feedback))

    def _seeded(self, plan: Plan, review: Review, groups: Indices) -> Plan | None:
        """A drift that fails only long after it began needs a later burn, and a new drift there.

        The model has no rows for that one while the burn is zero. So the first gets a token.
        """
        idle = np.flatnonzero((groups >= 0) & (plan.burns > plan.edges[0]))[:1]
        if plan.gains or not len(idle) or plan.commands[idle].any():
            return None
        start = int(plan.edges[idle[0]])
        broken = min((each.broken_from for each in review.sensitivities()), default=np.inf)
        if not (self._initial.mission.passive_at(start) and start / 1e9 < broken < np.inf):
            return None
        commands = plan.commands.copy()
        commands[groups == groups[idle[0]]] = _TOKEN
        return replace(plan, commands=commands)

    def _cost(self, plan: Plan, aim: Aim) -> float:
        """What an aim makes least."""
        if aim.nearest and aim.nominal is not None:
            return length(plan.commands[0] - aim.nominal)
        return nominal_fuel(plan, impulsive=self._impulsive)

    def _settled(self, moved: Plan, best: Plan, aim: Aim, done: int) -> bool:
        """Whether another review would gain too little. A first guess burns at all times."""
        if aim.thrifty and done == 1:
            return not best.commands[
                : best.segment_at(best.starts.min(initial=best.edges[-1]))
            ].any()
        saving = tuning.HOLD_SETTLED if aim.thrifty and best.gains else tuning.PLAN_SETTLED
        return self._cost(moved, aim) >= (1.0 - saving) * self._cost(best, aim)

    def _started(self, plan: Plan, groups: Indices, aim: Aim) -> Plan:
        """The plan from the estimate, with its first burn, and one command for each group."""
        initial, states, commands = self._initial, plan.states.copy(), plan.commands.copy()
        states[0] = initial.belief.state - initial.origins(plan.edges[:1])[0]
        for group in range(int(groups.max()) + 1) if not self._impulsive else ():
            segments = groups == group
            commands[segments] = (
                plan.spans[segments] @ commands[segments] / plan.spans[segments].sum()
            )
        if aim.nominal is not None and not aim.nearest:
            commands[plan.burns == plan.edges[0]] = aim.nominal
        return replace(plan, states=states, commands=commands)

    def _first_guess(
        self,
        plan: Plan,
        response: Response,
        groups: Indices,
        gaps: Array,
        window: int | None,
        guessed: bool,
    ) -> Plan:
        """The least change of the burns that brings the path back to where the plan had it."""
        count = response.count
        found = response.sensitivities(groups, gaps, count)
        commands, weights = self._commands(plan, groups), self._weights(plan, groups)
        # Burns back to the old path would lead a safe drift through unsafe ones.
        drifting = not (guessed or plan.gains) and self._initial.mission.passive_at(
            int(plan.edges[0])
        )
        if drifting or not len(commands):
            return _moved(plan, groups, found, commands, commands, count)
        if window is not None:
            wanted = nearest_on(_rejoining(found[count], commands), commands, weights)[0]
        else:
            # A distance from the old path weighs as the speed that covers it in a while.
            time = float(plan.spans.sum()) / (10.0 if guessed else 3.0)
            if plan.tuning == tuning.SLENDER:
                time = float(plan.spans.sum())  # The drift is stopped, and the ellipse kept.
            scale = np.sqrt(plan.spans / plan.spans.sum() / np.median(weights))
            levers = (found[1:, :3] * (scale / time)[:, None, None]).reshape(-1, found.shape[2])
            normal = np.nan_to_num(levers.T @ levers)
            wanted = commands - np.linalg.solve(
                normal[:-1, :-1] + np.diag(weights), normal[:-1, -1]
            )
        return _moved(plan, groups, found, commands, wanted, count)

    def _closed(self, plan: Plan, response: Response, count: int) -> Plan:
        """Close the gaps that the linear model has left, until they are small beside the tube."""
        initial = self._initial
        for _ in range(tuning.CLOSINGS):
            segments, gaps = reference(self._initial, plan, count)
            allowed = (
                tuning.SMALL_GAP * segments.disturbance * segments.growth[..., 2]
                + 100.0 * segments.rounding
            )
            allowed += 1e-3 / count * np.array(initial.belief.tube.radii) + (1e-7, 1e-10)
            if not np.isfinite(gaps).all() or (block_norms(gaps) <= allowed).all():
                break
            plan = response.closed(plan, gaps, count)
        return plan

    def _solved(
        self, plan: Plan, review: Review, groups: Indices, aim: Aim, window: int | None, gap: float
    ) -> Plan | None:
        """The plan with the burns that the model of this review asks for."""
        response = Response(self._initial, plan, review.maps)
        found = response.sensitivities(groups, review.gaps, response.count)
        if not np.isfinite(found).all():
            return None
        commands, weights = self._commands(plan, groups), self._weights(plan, groups)
        model = model_of(self._initial, plan, review, groups, found, gap)
        program = Program(
            self._solver, model, None if window is None else _rejoining(found[window], commands)
        )
        wanted, priority = np.zeros_like(commands), np.ones_like(commands)
        if aim.nearest:
            # An impulse must not take a share of the later burns, which are seldom flown.
            wanted += commands * self._impulsive
            wanted[:3], priority[:3] = aim.nominal, tuning.PRIORITY
        solved = program.solve(wanted, weights * priority)
        if solved is None:
            return None
        if aim.thrifty:
            firsts = np.array(
                [plan.edges[(groups == group).argmax()] for group in range(groups.max() + 1)]
            )
            prices = np.where(
                firsts < plan.starts.min(initial=plan.edges[-1]), tuning.EARLY_PRICE, 1.0
            )
            solved = program.least_fuel(solved, weights, np.repeat(prices, 3))
        return _moved(
            plan, groups, found, commands, solved, response.count if window is None else window
        )

    def _commands(self, plan: Plan, groups: Indices) -> Array:
        values, firsts = np.unique(groups, return_index=True)
        return plan.commands[firsts[values >= 0]].ravel()

    def _weights(self, plan: Plan, groups: Indices) -> Array:
        durations = np.ones(len(plan)) if self._impulsive else plan.spans
        return np.repeat(np.bincount(groups[groups >= 0], durations[groups >= 0]), 3).astype(float)


def _groups(plan: Plan, count: int, *, kept: bool, tied: bool) -> Indices:
    """Which group moves each segment's command, or -1. Later burns are tied, or thinned."""
    burns = np.unique(plan.burns[:count])
    burns = burns[(burns != NO_BURN) & ~((burns == plan.edges[0]) & kept)][: tuning.BURNS]
    firsts, single = np.arange(len(burns)), tuning.SINGLE_BURNS
    if len(burns) > tuning.GROUPS:
        firsts = np.unique(
            np.append(
                np.arange(single),
                np.geomspace(single + 1, len(burns), tuning.GROUPS + 1 - single)[:-1].astype(int)
                - 1,
            )
        )
    index = np.minimum(burns.searchsorted(plan.burns), max(len(burns) - 1, 0))
    moved = np.isin(plan.burns, burns if tied else burns[firsts])
    return np.where(moved, firsts.searchsorted(index, side="right") - 1, -1)


def _between(failed: Plan, bounds: Array, plan: Plan, proved: Array) -> Plan:
    """From a proved plan towards a failed one, nearly as far as convex `bounds` would allow."""
    broken = ~(bounds <= 0.0)
    shares = np.nan_to_num(bounds[broken] / (bounds[broken] - proved[broken]), nan=1.0)
    back = 1.0 - min(1.25 * float(shares.max()), 1.0)
    return replace(
        plan,
        states=plan.states + back * (failed.states - plan.states),
        commands=plan.commands + back * (failed.commands - plan.commands),
    )


def _rejoining(sensitivity: Array, commands: Array) -> tuple[Array, Array]:
    """The equations that leave the start of a segment where it is."""
    return sensitivity[:, :-1], sensitivity[:, :-1] @ commands - sensitivity[:, -1]


def _moved(
    plan: Plan, groups: Indices, sensitivities: Array, old: Array, new: Array, count: int
) -> Plan:
    """The plan with new commands for its groups, and its first states moved to match."""
    states, commands, count = plan.states.copy(), plan.commands.copy(), min(count, len(plan))
    states[:count] += sensitivities[:count] @ np.append(new - old, 1.0)
    commands[groups >= 0] = new.reshape(-1, 3)[groups[groups >= 0]]
    return replace(plan, states=states, commands=commands)


def nominal_fuel(plan: Plan, *, impulsive: bool) -> float:
    """The delta-v of a plan's reference."""
    return plan.delta_v(norms(plan.commands), impulsive=impulsive)
