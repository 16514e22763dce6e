"""Writes a run folder as the run goes, for `simulate` and the ROS recorder alike."""

import json
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from orbit_sim.verdict import Truth, Verdict
from rit_cbf.events import AttitudeFix, BodyFix, Decision, Event, Execution, Measurement, Order
from rit_cbf.scenario import Scenario
from rit_cbf_recording.escape_sampler import EscapeSampler
from rit_cbf_recording.run_folder import inputs, layout, tables, vehicles
from rit_cbf_recording.run_folder.escapes import escape_rows
from rit_cbf_recording.run_folder.layout import RunFolderError, Summary
from rit_cbf_recording.run_folder.tally import Tally

_RESERVE = 256 * 1024
"""Bytes set aside at the start, so that the last summary fits on a disk that has filled up."""


class RunWriter:
    """Takes a run's events in order. With no folder, it only builds the summary.

    Until `finish`, summary.json says that the run is not complete, which stays true of one that
    is killed. A failed write raises `RunFolderError`; `finish` is still to be called after it.
    """

    def __init__(self, scenario: Scenario, folder: Path | None) -> None:
        self._folder = None if folder is None else Path(folder)
        self._duration = scenario.duration
        self._vehicle = scenario.vehicle
        self._tally, self._escapes = Tally(scenario), EscapeSampler(scenario.duration)
        mission = scenario.mission
        self._layout = tuple(scenario.margin_units), mission.escape != "off", mission.watch
        self._tables: dict[str, TextIO] = {}
        self._samples = self._place = self._fixes = 0
        if self._folder is not None:
            self._start(self._folder, scenario)

    def sample(self, decision: Decision, truth: Truth | None, compute_time: float) -> None:
        """Record a decision and its command, the truth at its time, and how long it took (s)."""
        self._tally.sample(decision, truth, compute_time)
        if self._tables:
            self._write(layout.TRAJECTORY, tables.trajectory_row(decision, truth, *self._layout))
            if vehicle := self._vehicle:
                self._write(layout.ATTITUDE, vehicles.attitude_row(vehicle, decision.time, truth))
            if truth and truth.bodies:
                self._write(layout.BODIES, inputs.body_rows(self._samples, truth))
            if escape := self._escapes.take(decision):
                self._write(layout.ESCAPES, escape_rows(decision.time, escape))
        self._samples, self._place = self._samples + 1, 0
        command = decision.command
        # A command for the end of the run, or later, is never flown. A testbed may fly longer.
        if command and (command.time < self._duration or truth is None):
            self._tally.command(command)
            if self._tables:
                self._write(layout.COMMANDS, tables.command_row(decision, command))
                if self._vehicle:
                    self._write(layout.ACTUATION, vehicles.actuation_row(self._vehicle, command))

    def event(self, event: Event) -> None:
        """Record any input of the controller, valid or not, before the decision that follows it."""
        place, self._place = self._place, self._place + 1
        if isinstance(event, Execution):
            self._tally.execution(event)
        elif isinstance(event, Measurement):
            self._measurement(event)
        else:
            if isinstance(event, BodyFix):
                self._tally.bearings.body_fix(event)
            elif isinstance(event, AttitudeFix):
                self._tally.bearings.attitude_fix(event)
            elif isinstance(event, Order):
                self._tally.bearings.order(event)
            if self._tables:
                self._write(*inputs.arrival_row(inputs.Arrival(self._samples, place, event)))

    def measurement(self, fix: Measurement) -> None:
        """Record a fix as it arrived."""
        self.event(fix)

    def execution(self, report: Execution) -> None:
        """Record the actuator's report; a refusal becomes a warning."""
        self.event(report)

    def warn(self, time: int, text: str) -> None:
        """Add a warning at a mission time (ns)."""
        self._tally.warn(time, text)

    def missed_deadline(self, count: int = 1) -> None:
        """Count decisions that came too late."""
        self._tally.missed_deadlines += count

    def flush(self) -> None:
        """Hand the buffered rows to the operating system."""
        for name, table in self._tables.items():
            try:
                table.flush()
            except OSError as error:
                raise self._failure(name, error) from error

    def finish(self, verdict: Verdict | None, problem: str = "") -> Summary:
        """Close the folder. `verdict` is None with no truth; `problem` is what cut it short."""
        while self._tables:
            name, table = self._tables.popitem()
            try:
                table.close()
            except OSError as error:
                problem = problem or str(self._failure(name, error))
        summary = self._tally.summary(verdict, problem)
        if self._folder is not None:
            try:
                _replace_summary(self._folder, summary)
            except OSError as error:
                problem = problem or str(self._failure(layout.SUMMARY, error))
                return self._tally.summary(verdict, problem)
        return summary

    def _start(self, folder: Path, scenario: Scenario) -> None:
        columns = {
            layout.TRAJECTORY: tables.trajectory_columns(*self._layout),
            layout.COMMANDS: tables.COMMAND_COLUMNS,
            layout.MEASUREMENTS: tables.MEASUREMENT_COLUMNS,
            **(vehicles.columns(self._vehicle) if self._vehicle else {}),
        }
        contents = {
            layout.SUMMARY: _json(self._tally.summary(None, "the run has not finished")),
            layout.SCENARIO: scenario.to_yaml(),
            layout.NEXT_SUMMARY: " " * _RESERVE,
            **{name: tables.header(each) for name, each in columns.items()},
        }
        made: dict[str, TextIO] = {}
        name = ""
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for name, content in contents.items():
                made[name] = _created(folder / name)
                made[name].write(content)
                made[name].flush()
                if name not in columns:
                    made[name].close()
        except OSError as error:
            for each, file in made.items():
                with suppress(OSError):
                    (folder / each).unlink()
                    file.close()
            raise self._failure(name, error) from error
        self._tables = {name: made[name] for name in columns}

    def _measurement(self, fix: Measurement) -> None:
        if self._tables:
            self._write(layout.MEASUREMENTS, inputs.measurement_row(fix))
            if fix.shape is not None:
                self._write(layout.SHAPES, inputs.shape_row(self._fixes, fix.shape))
        self._fixes += 1

    def _write(self, name: str, row: str) -> None:
        try:
            if name not in self._tables:
                self._tables[name] = _created(Path(self._folder or "", name))
                row = tables.header(inputs.COLUMNS[name]) + row
            self._tables[name].write(row)
        except OSError as error:
            raise self._failure(name, error) from error

    def _failure(self, name: str, error: OSError) -> RunFolderError:
        return RunFolderError(f"cannot write {Path(self._folder or '', name)}: {error.strerror}")


def _created(path: Path) -> TextIO:
    return path.open("x", encoding="utf-8", errors="replace", newline="")


def _json(summary: Summary) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def _replace_summary(folder: Path, summary: Summary) -> None:
    """Write into the space that was set aside, then swap, so that the file is never half there."""
    with (folder / layout.NEXT_SUMMARY).open("r+", encoding="utf-8") as file:
        file.write(_json(summary))
        file.truncate()
    (folder / layout.NEXT_SUMMARY).replace(folder / layout.SUMMARY)
