"""The search that a controller uses: for an escape, and without one for a command."""

from collections.abc import Sequence

from rit_cbf.filters.backoff import Backoff
from rit_cbf.filters.brake.search import BrakeSearch
from rit_cbf.filters.correction import Corrector
from rit_cbf.filters.escape.backup import BackupSearch
from rit_cbf.filters.foresight import Both, Foresight
from rit_cbf.filters.qp import Solver
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array
from rit_cbf.monitor import Candidate, Problem


class Policy:
    """A `Search`. Unless guidance starts `idle`, even its first coast is one that it means."""

    def __init__(
        self, mission: Mission, *, idle: bool, goals: Sequence[Array] = (), shaped: bool = True
    ) -> None:
        """A brake is preferred only if it can rest at `goals`: inertial states at time zero.

        Without `shaped`, no other escape is looked for where the constraints allow a brake.
        """
        timers, solver = mission.timers, Solver()
        self._solver, self._shaped = solver, shaped
        self._brake = BrakeSearch(mission, solver, goals)
        self._backup = BackupSearch(mission, solver, idle=idle)
        self._corrector = Corrector(solver, restarts=mission.actuator.impulsive)
        self._foresight = Foresight()
        self._cornered = Backoff(2 * timers.sample_period, timers.max_measurement_interval)

    def reconsider(self, mission: Mission) -> None:
        """The constraints have changed: forget all that was learnt of the old ones."""
        requests = self._backup.requests
        self._backup = BackupSearch(mission, self._solver, idle=requests.idle)
        self._foresight = Foresight()
        self._brake.reconsider(mission)
        self._cornered.reset()

    def secure(self, problem: Problem) -> Candidate | None:
        """An escape, where none is in hand or that one ends soon."""
        if problem.mission.escape == "off":
            return None
        if (found := self._brake.secure(problem)) or problem.brake or problem.recovering:
            return found
        if not self._shaped and self._brake.possible:
            return self._brake.last_resort(problem)
        if ((found := self._backup.secure(problem)) and found.plan) or problem.held:
            return found
        return self._brake.last_resort(problem) or found

    def correct(self, problem: Problem, nominal: Array, *, aborted: bool) -> Candidate | None:
        """The command nearest to guidance's. Where no impulse is safe, it looks less often."""
        now = problem.opportunity
        if not now.open or problem.recovering:
            return None
        if problem.brake is not None:
            return Candidate(problem.fallback) if aborted else self._brake.correct(problem, nominal)
        self._backup.requests.note(nominal, aborted=aborted)
        if problem.held is not None:
            return self._backup.correct(problem, nominal)
        ahead = self._foresight.objection(problem, nominal)
        if ahead is None and problem.certifies(nominal):
            self._cornered.reset()
            return None
        if not (nominal.any() or now.fresh or self._cornered.due(now.time)):
            return None
        impulsive = problem.mission.actuator.impulsive
        guess, row = None if impulsive else problem.last_command(), None
        if ahead is not None:
            both = Both(next(problem.conditions()), ahead)
            verdict, row = self._corrector.correct(both, nominal, now.limit)
            if verdict.certified or problem.certifies(verdict.command):
                self._cornered.note(now.time, verdict.certified or bool(verdict.command.any()))
                return Candidate(verdict.command, None, row)
            nominal = verdict.command
        for condition in problem.conditions():
            verdict, row = self._corrector.correct(condition, nominal, now.limit, guess)
            if verdict.certified:
                break
            # The search on the newest tube has tried the other ways round.
            guess = verdict.command if impulsive else guess
        self._cornered.note(now.time, verdict.certified or not impulsive)
        return Candidate(verdict.command, None, row)
