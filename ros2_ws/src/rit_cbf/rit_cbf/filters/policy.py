"""When to coast, when to fire, and how far ahead safety is proved."""

import numpy as np

from rit_cbf.filters.backoff import Backoff
from rit_cbf.filters.harm import better_than_coasting
from rit_cbf.filters.opportunity import Opportunity
from rit_cbf.filters.safety_filter import SafetyFilter
from rit_cbf.model.arrays import Array
from rit_cbf.observer.tracks import Observer
from rit_cbf.verifier.chain import Chain, Proof
from rit_cbf.verifier.verdict import verify

_COAST_SAMPLES = 32
"""A coast is proved this far ahead if it can be, so that the next samples cost nothing."""


class Policy:
    """Applies Theorem 1 or 2 at an execution time, with the newest tube alone if that will do."""

    def __init__(self, safety_filter: SafetyFilter, observer: Observer, chain: Chain) -> None:
        self.filter, self._observer, self._chain = safety_filter, observer, chain
        self._period = safety_filter.mission.timers.sample_period
        self._look_far_from = 0
        self._stuck: Proof | None = None
        self._searching = Backoff(
            2 * self._period, safety_filter.mission.timers.max_measurement_interval
        )

    def decide(self, opportunity: Opportunity, nominal: Array) -> Proof:
        """A certified command; failing that, one that does no harm.

        Once only an uncertified coast is left, that answer stands for longer each time, unless a
        fix or a request comes.
        """
        if self._stuck and not (
            nominal.any() or opportunity.fresh or self._searching.due(opportunity.time)
        ):
            return self._stuck
        proof = self.choose(opportunity, nominal)
        proof = proof if proof.verdict.certified else self.harmless(opportunity, proof)
        acts = proof.verdict.certified or bool(proof.verdict.command.any())
        if opportunity.open or acts:
            self._stuck = None if acts else proof
            self._searching.note(opportunity.time, acts)
        return proof

    def choose(self, opportunity: Opportunity, nominal: Array) -> Proof:
        """The command for `nominal`, with the verdict on it."""
        timers, time = self.filter.mission.timers, opportunity.time
        if not self.filter.mission.actuator.impulsive:
            return self.thrust(time, nominal, opportunity.limit)
        if not opportunity.open:
            wait = timers.wait_for_opportunity(opportunity.dwell, opportunity.to_fix)
            return self._coast_or_standing(time, wait, reuse=True)
        least = timers.coast_horizon(opportunity.to_fix)
        if not nominal.any():
            proof = self._coast_or_standing(
                time, max(least, opportunity.cycle), reuse=not opportunity.fresh
            )
            if proof.verdict.certified:
                return proof
        proof = self.impulse(time, nominal, opportunity.limit, opportunity.horizon)
        if not proof.verdict.certified and (opportunity.cycle or nominal.any()):
            coast = self._coast_or_standing(time, least, reuse=True)
            if coast.verdict.certified:
                return Proof(coast.verdict, coast.until, proof.binding_row)
        return proof

    def harmless(self, opportunity: Opportunity, proof: Proof) -> Proof:
        """What to send where nothing is certified, with the row that a coast would break."""
        command, beliefs = proof.verdict.command, self._observer.beliefs(opportunity.time)
        if not command.any():
            return proof
        condition = (
            self.filter.impulse_condition(beliefs, opportunity.horizon)
            if self.filter.mission.actuator.impulsive
            else self.filter.thrust_condition(beliefs)
        )
        coast = verify(condition, np.zeros(3), 0.0)
        if coast.certified and not self.filter.mission.actuator.impulsive:
            return Proof(coast, proof.until, proof.verdict.worst_row)
        # A command that keeps the whole tube safe for its hold, and misses only the decay, is sent.
        if not (proof.verdict.in_region and proof.verdict.bounds.max() <= 0.0):
            command = better_than_coasting(
                self.filter.mission, beliefs[0], command, opportunity.limit
            )
        verdict = verify(condition, command, opportunity.limit)
        cause = proof.verdict.worst_row if coast.certified else coast.worst_row
        return Proof(
            verdict if verdict.certified else verdict._replace(worst_row=cause),
            opportunity.time + opportunity.horizon,
        )

    def _coast_or_standing(self, time: int, horizon: int, *, reuse: bool) -> Proof:
        """The standing proof if it reaches far enough, or a new one."""
        standing = self._chain.reaching(time + horizon)
        standing = None if standing is None or standing.flight else standing
        if standing is None or not reuse:
            proof = self.coast(time, horizon)
            if proof.verdict.certified or standing is None:
                return proof
        return Proof(standing.verdict._replace(command=np.zeros(3)), standing.until)

    def thrust(self, time: int, nominal: Array, limit: float) -> Proof:
        """Theorem 2. One correction is much like the last command, so the search starts there.

        It looks back no further than the newest fix, from which a replay must be able to begin.
        """
        observer, before = self._observer, time - self._period
        last = observer.firings.between(max(before, observer.tracks[0].origin.time), before)
        guess = last[0].vector if last else None
        condition = self.filter.thrust_condition([observer.tracks[0].belief(time)])
        outcome = None
        if len(observer.tracks) == 1 or condition.starts_inside(np.zeros(3)):
            outcome = self.filter.correct(condition, nominal, limit, guess)
            if outcome.verdict.certified:
                observer.drop_earlier_tracks()
        # An earlier tube serves only where the newest starts outside, which a thrust may make it.
        if outcome is None or (len(observer.tracks) > 1 and not condition.starts_inside(nominal)):
            condition = self.filter.thrust_condition(observer.beliefs(time))
            outcome = self.filter.correct(condition, nominal, limit, guess)
        verdict, row = outcome
        return Proof(verdict, time + self._period, row)

    def coast(self, time: int, horizon: int) -> Proof:
        """Theorem 1, case A: no impulse for `horizon` (ns)."""
        far, zero = _COAST_SAMPLES * self._period, np.zeros(3)
        newest = [self._observer.tracks[0].belief(time)]
        if horizon < far and time >= self._look_far_from:
            verdict = verify(self.filter.impulse_condition(newest, far), zero, 0.0)
            if verdict.certified:
                self._observer.drop_earlier_tracks()
                return Proof(verdict, time + far)
            self._look_far_from = time + far // 2
        verdict = verify(self.filter.impulse_condition(newest, horizon), zero, 0.0)
        if not verdict.certified and len(self._observer.tracks) > 1:
            condition = self.filter.impulse_condition(self._observer.beliefs(time), horizon)
            verdict = verify(condition, zero, 0.0)
        return Proof(verdict, time + horizon)

    def impulse(self, time: int, nominal: Array, limit: float, horizon: int) -> Proof:
        """Theorem 1, case B: the impulse nearest to `nominal` that is safe for `horizon` (ns)."""
        beliefs = [self._observer.tracks[0].belief(time)]
        condition = self.filter.impulse_condition(beliefs, horizon)
        outcome = self.filter.correct(condition, nominal, limit)
        if outcome.verdict.certified:
            self._observer.drop_earlier_tracks()
        elif len(self._observer.tracks) > 1:
            # Unless the newest tube starts outside, its search has found the best way round.
            guess = outcome.verdict.command if self.filter.inside(beliefs).max() <= 0.0 else None
            condition = self.filter.impulse_condition(self._observer.beliefs(time), horizon)
            outcome = self.filter.correct(condition, nominal, limit, guess)
        return Proof(outcome.verdict, time + horizon, outcome.binding_row)
