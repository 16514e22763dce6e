"""Builds summary.json from a run's events, in bounded memory."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from orbit_sim.verdict import Truth, Verdict
from rit_cbf.events import (
    MISSED_BURN,
    MISSED_FIX,
    Command,
    Decision,
    Estimate,
    Execution,
    Lapse,
    Reason,
)
from rit_cbf.model.arrays import length
from rit_cbf.model.timers import FOREVER, seconds
from rit_cbf.scenario import Scenario
from rit_cbf.scenario.scope import cut_short, modelled_bodies, unreached
from rit_cbf_recording.reach import reach_seconds
from rit_cbf_recording.run_folder.attitude_goal import AttitudeGoal
from rit_cbf_recording.run_folder.bearings import Bearings
from rit_cbf_recording.run_folder.durations import Durations
from rit_cbf_recording.run_folder.encounters import Encounters
from rit_cbf_recording.run_folder.layout import FORMAT_VERSION, Summary
from rit_cbf_recording.versions import versions
from rit_cbf_recording.watching import Watching

MOST_ENTRIES = 200
"""How many lapses, how many warnings and how many misses are listed. All are counted."""

_LONGEST_TEXT = 500


class Tally:
    """What a run has shown so far."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._mission = scenario, scenario.mission
        self._samples = self._uncertified = self._unassured = self._commands = self._refused = 0
        self._lapse_count = self._warning_count = self.missed_deadlines = 0
        self._end_time = 0
        self._assured_until: int | None = None
        self._commanded = self._peak_command = self._tube_share = 0.0
        self.bearings, self._turn = Bearings(scenario), AttitudeGoal(scenario)
        self._compared = self._left_certified = False
        self._left_tube: int | None = None
        self._margins = np.full(len(scenario.margin_units), math.nan)
        self._added: dict[str, float] = {}
        self._lapses: list[dict[str, Any]] = []
        self._open: dict[tuple[Reason, int], dict[str, Any]] = {}
        self._warnings: list[dict[str, Any]] = []
        self._misses: list[dict[str, Any]] = []
        self._missed = {MISSED_FIX: 0, MISSED_BURN: 0}
        self._durations, self._watching = Durations(), Watching()
        self._not_covered, self._encounters = unreached(scenario), Encounters(scenario)
        for text in *cut_short(scenario), *self._encounters.doubts():
            self.warn(0, text)

    def sample(self, decision: Decision, truth: Truth | None, compute_time: float) -> None:
        """Count one decision, and hold its tube against the truth."""
        self._samples += 1
        self._uncertified += not decision.guaranteed
        self._unassured += not decision.assured
        self._assured_until = decision.assured_until
        self._end_time, self._commanded = decision.time, decision.delta_v
        self.bearings.sample(decision.time, truth or decision.estimate)
        self._turn.sample(truth)
        self._pass(decision, truth)
        self._durations.add(compute_time)
        self._watching.add(decision)
        np.fmin(self._margins, decision.margins, out=self._margins)
        for name, margin in decision.added_margins.items():
            self._added[name] = float(np.fmin(margin, self._added.get(name, math.nan)))
        if decision.lapses or self._open:
            self._follow(decision.lapses, decision.time)
        for text in decision.warnings:
            self._note(decision.time, text)
        if truth and decision.estimate and not self._holds(decision.estimate, truth):
            self._left_certified |= decision.guaranteed
            if self._left_tube is None:
                self._left_tube = decision.time

    def _note(self, time: int, text: str) -> None:
        """A miss that the scenario allows is routine, and is kept apart from the warnings."""
        kind = next(filter(text.startswith, self._missed), None)
        if kind is None:
            self.warn(time, text)
            return
        self._missed[kind] += 1
        if len(self._misses) < MOST_ENTRIES:
            self._misses.append({"time": seconds(time), "text": text[:_LONGEST_TEXT]})

    def _pass(self, decision: Decision, truth: Truth | None) -> None:
        """Follow the chaser past each conjunction."""
        time, seen = seconds(decision.time), truth or decision.estimate
        last = decision.time + self._mission.timers.sample_period > self._scenario.duration
        if seen is None or not self._encounters.watches(time, last=last):
            return
        state = self.bearings.as_estimated(truth) if truth else seen.state
        if self._mission.station.relative:
            state = state + self._mission.target.states(np.array([time]))[0, 0]
        for name, text in self._encounters.sample(time, state, last=last):
            self._not_covered.setdefault(name, text)

    def command(self, command: Command) -> None:
        """Count one command."""
        self._commands += 1
        self._peak_command = max(self._peak_command, length(command.vector))

    def execution(self, report: Execution) -> None:
        """Warn of a command that the actuator objected to, unless a miss or a lapse will tell."""
        self._refused += not report.executed
        if not (report.executed or self._mission.timers.missed_burns):
            self.warn(report.time, f"the actuator refused command {report.id}: {report.reason}")
        elif report.executed and report.reason:
            self.warn(report.time, f"the actuator executed command {report.id}; {report.reason}")

    def warn(self, time: int, text: str) -> None:
        """Note something that does not in itself void the guarantee."""
        self._warning_count += 1
        if len(self._warnings) < MOST_ENTRIES:
            self._warnings.append({"time": seconds(time), "text": text[:_LONGEST_TEXT]})

    def summary(self, verdict: Verdict | None, problem: str) -> Summary:
        """The summary, as strict JSON allows it. `problem` says why the run is not complete."""
        scenario, problem = self._scenario, problem or self._shortfall(verdict)
        covered = verdict.disturbance_covered if verdict else None
        premise = verdict.broken_premise if verdict else None
        void = problem or self._uncertified or self._lapse_count or premise or covered is False
        claimed = not void
        guaranteed = claimed and not (self._left_certified or self._not_covered)
        safe = verdict.safe if verdict else None
        # What the last decision claimed counts for nothing once the truth has broken a premise.
        refuted = premise or covered is False or self._left_certified
        until = None if refuted or self._not_covered else self._assured_until
        summary = {
            "format_version": FORMAT_VERSION,
            "scenario": scenario.name,
            "seed": scenario.seed,
            "safe": safe,
            "guaranteed": guaranteed,
            "assured": guaranteed and not self._unassured,
            "assured_until": reach_seconds(until),
            "assured_forever": until == FOREVER,
            "false_guarantee": self._left_certified or (claimed and safe is False),
            "complete": not problem,
            "problem": problem or None,
            "duration": seconds(scenario.duration),
            "end_time": verdict.end_time if verdict else seconds(self._end_time),
            "samples": self._samples,
            "uncertified_samples": self._uncertified,
            "unassured_samples": self._unassured,
            "escape": self._mission.escape,
            "watch": self._watching.summary(),
            "delta_v": verdict.delta_v if verdict else self._commanded,
            "final_distance": verdict.final_distance if verdict else self.bearings.distance(),
            **self._turn.joined(self.bearings.goals.summary()),
            "commands": self._commands,
            "refused_commands": verdict.refused if verdict else self._refused,
            "peak_command": verdict.peak_command if verdict else self._peak_command,
            "command_unit": "m/s" if self._mission.actuator.impulsive else "m/s^2",
            "left_tube": self._left_tube is not None if self._compared else None,
            "left_tube_time": None if self._left_tube is None else seconds(self._left_tube),
            "peak_tube_share": self._tube_share if self._compared else None,
            "disturbance_bound": self._mission.disturbance_bound,
            "disturbance_covered": covered,
            "peak_disturbance": verdict.peak_disturbance if verdict else None,
            "uncovered_time": verdict.uncovered_time if verdict else None,
            "broken_premise": premise,
            "modelled_bodies": modelled_bodies(scenario),
            "not_covered": dict(self._not_covered),
            "encounters": self._encounters.summary(),
            "margins": self._margins_by_name(verdict),
            "lapse_count": self._lapse_count,
            "lapses": self._lapses,
            "warning_count": self._warning_count,
            "warnings": self._warnings,
            "missed_fixes": self._missed[MISSED_FIX],
            "missed_burns": self._missed[MISSED_BURN],
            "misses": self._misses,
            "decision_times": {
                "median": self._durations.quantile(0.5),
                "p99": self._durations.quantile(0.99),
                "worst": self._durations.worst,
            },
            "missed_deadlines": self.missed_deadlines,
            "versions": versions(),
        }
        return {key: _strict(value) for key, value in summary.items()}

    def _shortfall(self, verdict: Verdict | None) -> str:
        """Why a run that reported no problem is still not whole, if it is not."""
        if not self._samples:
            return "no decision was recorded"
        if verdict and not verdict.complete:
            return "the plant stopped early"
        expected = self._scenario.duration // self._mission.timers.sample_period + 1
        if verdict and self._samples < expected and not self._uncertified:
            cause = f" ({self.missed_deadlines} missed deadlines)" if self.missed_deadlines else ""
            return f"only {self._samples} of {expected} decisions were recorded{cause}"
        return ""

    def _holds(self, estimate: Estimate, truth: Truth) -> bool:
        self._compared = True
        x, y, z, u, v, w = (self.bearings.as_estimated(truth) - estimate.state).tolist()
        position, velocity = math.hypot(x, y, z), math.hypot(u, v, w)
        for error, bound in (
            (position, estimate.position_bound),
            (velocity, estimate.velocity_bound),
        ):
            if error > self._tube_share * bound:
                self._tube_share = error / bound if bound else math.inf
        return position <= estimate.position_bound and velocity <= estimate.velocity_bound

    def _follow(self, lapses: tuple[Lapse, ...], time: int) -> None:
        current = {(lapse.reason, lapse.time): lapse for lapse in lapses}
        for key in self._open.keys() - current.keys():
            self._open.pop(key)["end"] = seconds(time)
        for key, lapse in current.items():
            if key not in self._open:
                self._lapse_count += 1
                self._open[key] = {
                    "start": seconds(lapse.time),
                    "end": None,
                    "reason": lapse.reason.value,
                    "detail": lapse.detail[:_LONGEST_TEXT],
                }
                if len(self._lapses) < MOST_ENTRIES:
                    self._lapses.append(self._open[key])

    def _margins_by_name(self, verdict: Verdict | None) -> dict[str, dict[str, Any]]:
        units = self._scenario.margin_units
        margins = {
            name: {
                "margin": None,
                "time": None,
                "unit": units[name],
                "barrier": None,
                "robust": robust,
            }
            for name, robust in zip(units, self._margins.tolist(), strict=True)
        }
        for approach in verdict.approaches if verdict else ():
            fields = asdict(approach)
            name = fields.pop("name")
            margins.setdefault(name, {"robust": self._added.get(name)}).update(fields)
        return margins


def _strict(value: object) -> object:
    """A copy in plain Python types, with None for NaN and the infinities."""
    if isinstance(value, dict):
        return {key: _strict(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_strict(entry) for entry in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
