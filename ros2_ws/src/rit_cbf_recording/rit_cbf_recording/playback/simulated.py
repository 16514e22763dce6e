"""A run folder that has no bag, as a recording.

The tables hold the inputs and the commands, but neither when each measurement arrived nor the
actuator's reports. The scenario's plant gives those, flown again with the recorded commands.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from orbit_sim.plant import Plant
from rit_cbf.events import (
    Action,
    AttitudeFix,
    BodyFix,
    Command,
    Decision,
    Event,
    Measurement,
    Proposal,
    Status,
)
from rit_cbf.model.arrays import Array
from rit_cbf.model.timers import nanoseconds
from rit_cbf.scenario import Scenario
from rit_cbf_recording.bags.recording import Life, Recording, Step, instant
from rit_cbf_recording.bags.scenarios import scenario_of
from rit_cbf_recording.reach import reach_time
from rit_cbf_recording.run_folder import Run, RunFolderError, read_run
from rit_cbf_recording.run_folder.reader import Table
from rit_cbf_recording.run_folder.tables import ADVICE


def read_simulated(folder: Path, *, trust_code: bool) -> Recording:
    """The flight in a run folder's CSV files.

    Raises:
        RunFolderError: the tables are damaged, or are not of a flight with the simulator.
    """
    run = read_run(folder)
    if not len(run.trajectory["t"]):
        raise RunFolderError(f"{folder} holds no decision")
    if np.isnan(run.trajectory["rx"]).all():
        raise RunFolderError(f"{folder} was not flown with the simulator; replay its bag")
    scenario = scenario_of(run.scenario_text, str(folder), trust_code=trust_code)
    flaws: list[str] = []
    try:
        steps = list(_steps(run, scenario, flaws))
    except (KeyError, ValueError, OverflowError) as error:
        cause = f"the column {error} is missing" if isinstance(error, KeyError) else error
        raise RunFolderError(f"the tables in {folder} cannot be replayed: {cause}") from error
    if not steps:
        raise RunFolderError(f"{folder} holds no whole decision")
    notes = []
    if not run.summary.get("complete"):
        notes.append(f"the run is not complete: {run.summary.get('problem')}")
    elif len(run.trajectory["t"]) != run.summary.get("samples"):
        flaws.append(f"trajectory.csv does not hold the run's {run.summary.get('samples')} samples")
    versions = run.summary.get("versions")
    release = str(versions.get("rit-cbf", "")) if isinstance(versions, dict) else ""
    lives = [Life(run.scenario_text, 0, False, steps, release=release)]
    return Recording(
        str(folder), lives, flaws, notes, impulsive=scenario.mission.actuator.impulsive
    )


def _steps(run: Run, scenario: Scenario, flaws: list[str]) -> Iterator[Step]:
    table, timers, whole = run.trajectory, scenario.timers, run.summary.get("complete")
    proposed = any(isinstance(arrival.event, Proposal) for arrival in run.arrivals)
    if scenario.guidance == "external" and _vectors(table, "nominal_").any() and not proposed:
        raise ValueError("they lack external guidance, which only a bag of this flight holds")
    last_arrival = run.arrivals[-1].sample if run.arrivals else -1
    plant, fixes, commands = Plant(scenario), iter(run.fixes), _commands(run.commands)
    newest, spent = -1, 0.0
    for index, time in enumerate(map(nanoseconds, table["t"].tolist())):
        if time <= newest:
            raise ValueError(f"the clock went back to {instant(time)}, which needs a bag")
        execution, newest = time + timers.input_delay, time
        if execution >= scenario.duration:  # Such a command is never flown, nor written.
            break
        arrived = plant.advance(time)
        own = [each for each in arrived if not _of_a_body(each)]
        taken = [next(fixes, None) if isinstance(each, Measurement) else each for each in own]
        events = tuple(run.inputs(index, (each for each in taken if each is not None)))
        command, before, spent = commands.pop(execution, None), spent, table["delta_v"][index]
        # A kill cuts each table at a point of its own.
        unwritten = None in taken or (len(own) < len(arrived) and index >= last_arrival)
        if not whole and (unwritten or (not (command or commands) and spent > before)):
            return
        if command is not None:
            plant.submit(command)
        yield Step(_decision(table, index, time, execution, command), events)
    if whole:
        flaws += [f"the command for {instant(time)} has no decision" for time in commands]


def _of_a_body(event: Event) -> bool:
    """Such a fix is in the tables, with the sample at which it came."""
    return isinstance(event, BodyFix | AttitudeFix) and event.body is not None


def _decision(
    table: Table, index: int, time: int, execution: int, command: Command | None
) -> Decision:
    """As much of a decision as a replay compares and shows."""
    until = reach_time(float(table["assured_until"][index])) if "assured_until" in table else None
    advice = np.array([table[name][index] if name in table else np.nan for name in ADVICE])
    return Decision(
        time=time,
        execution_time=execution,
        status=Status(table["status"][index]) if command is None else command.status,
        action=Action(table["action"][index]),
        command=command,
        nominal=np.array([table[f"nominal_{axis}"][index] for axis in "xyz"]),
        estimate=None,
        margins=np.empty(0),
        binding=str(table["binding"][index]),
        lapses=(),
        warnings=(),
        dwell_remaining=0,
        time_to_measurement=0,
        delta_v=float(table["delta_v"][index]),
        assured=until is not None,
        assured_until=until,
        advice=None if np.isnan(advice).any() else advice,
    )


def _vectors(table: Table, prefix: str) -> Array:
    return np.column_stack([table[prefix + axis] for axis in "xyz"])


def _commands(table: Table) -> dict[int, Command]:
    columns = map(nanoseconds, table["t"].tolist()), table["id"], table["status"]
    return {
        time: Command(int(identity), time, vector, Status(status))
        for vector, time, identity, status in zip(_vectors(table, "u"), *columns, strict=True)
    }
