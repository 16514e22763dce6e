"""The backup search: which escape to look for at a sample (docs/escapes.md, "The search").

filters/tuning.py has the numbers, with their reasons. A repair solves the problem of
filters/program.py.

- A repair moves the first burns of a plan by that problem, and asks the monitor a few times at
  most.
- Without an escape, a thrust starts from the last command. An impulse that fails starts again on
  other sides of the obstacle.
- A plan with no hold, under passive safety, is first tried with the later burns that it had. If it
  fails only by a drift that a later burn would replace, that burn gets a drift of its own and is
  then moved.
- Guidance's command is tried first, with the longest commitment time that has served: a coast up to
  the next fix, or the same thrust for a while. As long as guidance asks for that, no new proof is
  needed. A long plan is changed for three stages and then joined. Failing that, the whole of it is
  moved, or laid out anew; that try waits longer after each failure.
- A correction is the same repair with the first burn free, and as near to guidance's as can be. If
  its last try fails, one more lies between that and the best that was proved. Before the escape's
  own impulse is spent for want of a correction, a new plan is tried too. Under thrust it stands for
  a sixteenth of a stage, while the request stays within 10 %. Asked for again, it stands for at
  least four samples, within its stage, and the request itself is tried for one sample only.
- Under thrust, a request's allowance is 280 segments for each second of T_s, and at least that; a
  review counts 20 more than it has. A plan is joined unless three whole reviews fit. Once the
  allowance is spent, a try gets one review, and a correction two. Impulses have no such limit,
  since a hasty one costs much fuel and the next sample cannot mend it.
- With no wish to serve, the escape is planned again for the least fuel after each fix, and flown.
  That is so while guidance, unless it is a planner with a goal, has not yet asked for anything;
  after an abort; and from the time that a coast had to be overruled until guidance asks again.
  Otherwise a coast is taken as meant. Under impulses it coasts to the next fix while the escape's
  burns stay under 20 times a fix's bound on the velocity. Beyond that it is moved whole, if it was
  such a one or has at most 400 segments.
- A renewal. Each change returns to the old path, so the burns back grow as guidance leaves it
  behind. Under impulses the escape is laid out anew whenever its fuel has tripled, and the cheaper
  of the two is kept.
- A new plan drifts if all constraints only keep out. A hold is tried about a free path near the
  estimate, at rest there, and at rest amid a constraint that keeps in; with a few lengths of stage,
  and a few gains. With declared misses, stages that wait for fixes have gains that act over the
  longest gap or more, since late burns that cancel each other make a hasty loop diverge. With no
  wish to serve, impulses try the coast itself first. Under passive safety with stages of about an
  orbit, the first try keeps the present relative orbit, and its gains spare the radial distance at
  the cost of that along the track.
- A dear escape. The proof accepts a plan of any cost within `actuator.budget`. So under impulses a
  hold that takes ten times the fuel of the cheapest guess is kept only if no other kind is cheaper.
  Before an impulse of the escape's own is spent, every kind is tried again, at doubling intervals.
  Neither is done for an escape whose burns are under 20 times a fix's bound on the velocity.
- Beside a tracked zone whose ephemeris error will outgrow its distance, a hold is first tried on
  the coast, shifted ahead or behind along the track by that error. An escape cannot count on the
  zone's later fixes, so it must leave that room: in a shared slot this takes about 0.2 m/s.
- In a close pass of the Moon a kilometre of a fix's error stands for half a metre per second. A
  stage whose fix may be from there is left out, or if it waits for fixes has no gains.
- Past the duration. When the escape ends within three fixes, or an eighth of the flight, it is
  replaced by one that reaches twice as far. A flight on a testbed thus stays assured.
"""

import numpy as np

from rit_cbf.filters import tuning
from rit_cbf.filters.backoff import Backoff, look_ahead
from rit_cbf.filters.escape.homing import free_until, stride_of
from rit_cbf.filters.escape.pacing import Allowance, Requests
from rit_cbf.filters.escape.repair import Aim
from rit_cbf.filters.escape.search import Search
from rit_cbf.filters.qp import Solver
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, length, norms
from rit_cbf.monitor import Basis, Candidate, Examiner, Problem
from rit_cbf.verifier.escape.plan import Plan


def first_escape(examiner: Examiner) -> Candidate:
    """An escape from a scenario's start, or else what stands in the way."""
    initial, timers = examiner.initial, examiner.initial.mission.timers
    due = max(initial.fix_due, timers.min_measurement_interval)
    allowed = not initial.mission.actuator.impulsive or due > timers.blackout
    search = Search(examiner, Solver(), tuning.FIRST_REVIEWS, Allowance(), allowed=allowed)
    with np.errstate(all="ignore"):
        found = search.fresh(Aim(), timers.sample_period, initial.least_end)
    return Candidate(None, found, search.repair.obstacle)


def fuel_ahead(problem: Problem, plan: Plan) -> float:
    """The delta-v of a plan's reference from now on, but for its way into a cycle (m/s)."""
    mission, ahead = problem.mission, plan.edges[1:] > problem.opportunity.time
    if plan.cycle:
        ahead &= plan.edges[:-1] < free_until(plan, mission.timers)
    return plan.delta_v(ahead * norms(plan.commands), impulsive=mission.actuator.impulsive)


class BackupSearch:
    """Looks for an escape that starts with guidance's command, or with the nearest to it.

    Attributes:
        requests: what guidance has asked for so far.
    """

    def __init__(self, mission: Mission, solver: Solver, *, idle: bool) -> None:
        interval, self._period = (
            mission.timers.max_measurement_interval,
            mission.timers.sample_period,
        )
        self.requests = Requests(impulsive=mission.actuator.impulsive, idle=idle)
        self._ahead = look_ahead(mission)
        self._securing, self._replanning, self._rivalling = (
            Backoff(interval, self._ahead) for _ in range(3)
        )
        self._solver = solver
        self._plan: Plan | None = None
        self._held, self._reviews = False, tuning.FIRST_REVIEWS
        self._planned: tuple[int | None, int] = None, 0
        self._binding: int | None = None
        self._fuel = np.inf

    def secure(self, problem: Problem) -> Candidate | None:
        """An escape where none is in hand; or a longer one, since a flight may run on."""
        now, held = problem.opportunity, problem.held
        if self._held and held is None:
            self._securing.reset()
        self._plan, self._held = held or self._plan, held is not None
        if not self._securing.due(now.time):
            return None
        if held is None:
            return self._find(problem)
        ending = held.end < now.time + self._ahead
        if not (now.open and (ending or _turns_soon(problem, held))):
            return None
        end = now.time + 2 * self._ahead if ending else held.end
        aim = Aim(thrifty=self.requests.idle)
        found = self._search(problem, tuning.REVIEWS).fresh(
            aim, self._period, end, like=held, every=False
        )
        self._securing.note(now.time, found is not None)
        return Candidate(None, found) if found else None

    def correct(self, problem: Problem, nominal: Array) -> Candidate | None:
        """With an escape in hand: one that serves the request better, or saves fuel."""
        assert problem.held is not None
        self._plan, self._held, found = problem.held, True, None
        if problem.admits(nominal):
            return None
        if not self.requests.idle:
            found = self._serve(problem, problem.held, nominal)
        if self.requests.idle:
            found = self._economise(problem, problem.held)
            found = self._rival(problem, found, Aim(thrifty=True)) or found
        served = found is not None and length(found.commands[0] - nominal) <= found.tolerance
        return Candidate(None, found, None if served else self._binding)

    def _find(self, problem: Problem) -> Candidate | None:
        """Like the one that was lost, or else a new one, or else the one that `certify` proves."""
        now, lost, aim = problem.opportunity, self._plan, Aim(thrifty=self.requests.idle)
        search, found = self._search(problem, self._reviews), None
        if problem.mission.actuator.takes_time and search.initial.belief.pending:
            return None
        end, self._reviews = search.initial.least_end, 2 * tuning.REVIEWS
        if lost is not None and lost.end >= end:
            found = search.changed(lost, aim, self._period, rejoin=False)
        found = found or search.fresh(aim, self._period, end, like=lost)
        varying = not search.initial.schedule.regular
        for basis in (Basis.START, Basis.START_ANY_TIME)[: 1 + varying]:
            if found is None and (examiner := problem.examiner(basis)):
                found = first_escape(examiner).plan
        self._securing.note(now.time, found is not None)
        self._rivalling.note(now.time, False)
        self._planned = problem.fix_time if aim.thrifty else None, now.time
        return Candidate(None, found, search.repair.obstacle)

    def _serve(self, problem: Problem, plan: Plan, nominal: Array) -> Plan | None:
        """An escape that starts with what guidance asks, or with the nearest command."""
        requests, time = self.requests, problem.opportunity.time
        if requests.answered(time, nominal, problem.fix_time):
            return None
        allowance, rejoin = Allowance(problem.mission.ration), _joins(problem, plan)
        search = self._search(problem, tuning.REVIEWS // 2, allowance, join=rejoin)
        commitments, repair, aim = search.layout.commitments(plan), search.repair, Aim(nominal)
        for commitment in requests.ladder(commitments, nominal):
            room = allowance.covers(tuning.REVIEWS // 2, len(repair.last.feedback))
            if commitment == commitments[-1] or room:
                tolerance = requests.tolerance(commitment // self._period)
                repair.obstacle, repair.reviews = None, tuning.REVIEWS // 2
                if found := search.changed(
                    plan, aim, commitment, rejoin=rejoin, tolerance=tolerance
                ):
                    requests.served(commitment, nominal)
                    return self._renewed(problem, found, aim, commitment)
        self._binding = repair.obstacle if isinstance(repair.obstacle, int) else None
        # A request that breaks a constraint at once is not helped by another path.
        if repair.last.time != time and self._replanning.due(time):
            found = self._replanned(problem, plan, aim, allowance, move=rejoin)
            self._replanning.note(time, found is not None)
            if found:
                return found
        if not nominal.any():
            if not (found := self._rival(problem, None, aim)):
                requests.overruled()
            return found
        commitment = requests.correction_commitment(commitments, nominal)
        repair.reviews = tuning.REVIEWS // 2
        found = search.changed(plan, Aim(nominal, nearest=True), commitment, rejoin=rejoin)
        requests.answer(time + commitment, nominal, problem.fix_time)
        found = _if_nearer(found, problem, nominal)
        if found is None and problem.mission.actuator.impulsive and problem.fallback.any():
            # The escape's own impulse is about to be spent, which is worth another whole proof.
            search, end = self._search(problem, 2 * tuning.REVIEWS), plan.end
            found = search.fresh(
                Aim(nominal, nearest=True), commitment, end, like=plan, every=False
            )
        found = _if_nearer(found, problem, nominal)
        return found or self._rival(problem, None, aim)

    def _rival(self, problem: Problem, changed: Plan | None, aim: Aim) -> Plan | None:
        """Before a dear escape's own impulse is spent: a new one, of any kind of hold.

        An escape that is only held costs nothing, so the first that was proved may be of any cost,
        and each change returns to its path. Without a request, the new one must be cheaper.
        """
        plan, time, mission = changed or problem.held, problem.opportunity.time, problem.mission
        assert plan is not None
        impulse = changed.commands[0] if changed else problem.fallback
        if not (mission.actuator.impulsive and impulse.any() and self._rivalling.due(time)):
            return None
        if (fuel := fuel_ahead(problem, plan)) <= tuning.SLIGHT * mission.station.velocity_limit:
            return None
        search = self._search(problem, 2 * tuning.REVIEWS)
        found = search.fresh(aim, self._period, plan.end, like=plan)
        if (
            found
            and aim.thrifty
            and fuel_ahead(problem, found) > (1.0 - tuning.HOLD_SETTLED) * fuel
        ):
            found = None
        self._rivalling.note(time, found is not None)
        return found

    def _renewed(self, problem: Problem, plan: Plan, aim: Aim, commitment: int) -> Plan:
        """The plan, or a cheaper one that is laid out anew, once its fuel has grown too much.

        Each change returns to the old path, which guidance leaves further and further behind. The
        burns back grow, until their own errors stand in the way of every request.
        """
        if not problem.mission.actuator.impulsive:
            return plan
        fuel = fuel_ahead(problem, plan)
        least = tuning.SMALL_ESCAPE * problem.mission.station.velocity_limit
        if fuel > tuning.RENEWAL * max(self._fuel, least):
            search, end = self._search(problem, 2 * tuning.REVIEWS), plan.end
            found = search.fresh(aim, commitment, end, like=plan, every=False)
            if found and fuel_ahead(problem, found) < fuel:
                plan = found
            self._fuel = fuel_ahead(problem, plan)
        else:
            self._fuel = min(self._fuel, fuel)
        return plan

    def _replanned(
        self, problem: Problem, plan: Plan, aim: Aim, allowance: Allowance, *, move: bool
    ) -> Plan | None:
        """Prove a whole flight again: on a path like the one in hand, or on a new one."""
        if move:
            search = self._search(problem, tuning.REVIEWS // 2, allowance)
            found = search.changed(plan, aim, self._period, rejoin=False)
            if found or not allowance.covers(1, len(plan)):
                return found
        search = self._search(problem, tuning.REVIEWS, allowance)
        return search.fresh(aim, self._period, plan.end, like=plan, every=False)

    def _economise(self, problem: Problem, plan: Plan) -> Plan | None:
        """With no wish of guidance's to serve, plan the least fuel again before spending any."""
        (fix, earliest), time = self._planned, problem.opportunity.time
        if (fix == problem.fix_time and not self.requests.just_idle()) or time < earliest:
            return None
        rejoin = _joins(problem, plan)
        search = self._search(problem, tuning.REVIEWS, join=rejoin)
        longest, again, brief = (search.layout.commitments(plan) + [self._period] * 2)[:3]
        self._planned = problem.fix_time, time + again
        if not problem.mission.actuator.impulsive:
            return search.changed(plan, Aim(thrifty=True), brief, rejoin=rejoin)
        slight = tuning.SLIGHT * problem.mission.station.velocity_limit
        drifts = fuel_ahead(problem, plan) <= slight
        if drifts and rejoin:
            # So small a way back may be the fixes' own error, which is not worth an impulse.
            found = search.changed(plan, Aim(np.zeros(3)), longest, rejoin=True)
            if found and fuel_ahead(problem, found) <= slight:
                return found
        if rejoin and (drifts or len(plan) <= tuning.THRIFTY_PLAN):
            whole = self._search(problem, tuning.REVIEWS)
            if found := whole.changed(plan, Aim(thrifty=True), self._period, rejoin=False):
                return found
        return search.changed(plan, Aim(thrifty=True), self._period, rejoin=rejoin)

    def _search(
        self,
        problem: Problem,
        reviews: int,
        allowance: Allowance | None = None,
        *,
        join: bool = False,
    ) -> Search:
        examiner, allowed = (
            problem.examiner(Basis.HELD if join else Basis.ESTIMATE),
            problem.opportunity.open,
        )
        assert examiner is not None
        return Search(examiner, self._solver, reviews, allowance or Allowance(), allowed=allowed)


def _if_nearer(plan: Plan | None, problem: Problem, nominal: Array) -> Plan | None:
    """The plan, if it starts nearer to the request than the escape in hand does."""
    nearer = plan and length(plan.commands[0] - nominal) < length(problem.fallback - nominal)
    return plan if nearer else None


def _joins(problem: Problem, plan: Plan) -> bool:
    """Whether a change is to join the escape in hand. A short plan is proved whole."""
    if problem.mission.tumble:
        return False  # A joined proof would keep to an old fix of the attitude.
    left = len(plan) - plan.segment_at(problem.opportunity.time)
    left *= tuning.WAITING_COST if plan.patience else 1
    affordable = Allowance(problem.mission.ration).covers(tuning.WHOLE_REVIEWS, left)
    return bool(plan.cycle or (plan.gains and not (left <= tuning.SHORT_PLAN and affordable)))


def _turns_soon(problem: Problem, plan: Plan) -> bool:
    """Whether a change would soon have to join a plan's way into its cycle."""
    if plan.cycle is None:
        return False
    timers = problem.mission.timers
    ahead = (tuning.JOINED_STAGES + 1) * stride_of(plan, timers)
    return free_until(plan, timers) < problem.opportunity.time + ahead
