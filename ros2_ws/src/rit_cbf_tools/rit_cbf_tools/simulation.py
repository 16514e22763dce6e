"""The plant and the controller in lockstep, in one process."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from time import perf_counter

from orbit_sim.plant import Plant
from rit_cbf.events import Change, Event
from rit_cbf.scenario import Scenario
from rit_cbf_recording.run_folder import RunFolderError, RunWriter, Summary
from rit_cbf_ros.stopping import Abandoned

_IN_PROCESS_FAULTS = ("measurement_", "body_", "command_", "guidance_")


class StopRun(Exception):
    """Raised by a `progress` function to end the run early. The message says why."""


def simulate(
    scenario: Scenario,
    folder: Path | None = None,
    progress: Callable[[int], None] | None = None,
    changes: Iterable[Change] = (),
) -> Summary:
    """Fly a scenario, and return what summary.json holds.

    Args:
        folder: where to write the run, which must not hold one yet; None writes nothing.
        progress: called with the mission time (ns) after each sample.
        changes: of the constraints. Each goes to controller and plant at its time, or just after.

    `StopRun` or a failed write gives a summary that is not `complete`. Any other exception is
    raised, once the folder has been closed with such a summary.
    """
    plant, controller = Plant(scenario), scenario.controller()
    writer, due = RunWriter(scenario, folder), sorted(changes, key=lambda each: each.time)
    warn_of_faults(scenario, writer)
    try:
        for time in range(0, plant.last_sample + 1, scenario.mission.timers.sample_period):
            events: list[Event] = [*plant.advance(time)]
            while due and due[0].time <= time:
                events.append(change := due.pop(0))
                with suppress(ValueError):  # The controller will say what is wrong with it.
                    plant.change(change)
            started = perf_counter()
            for event in events:
                controller.handle(event)
            try:
                decision = controller.step(time)
            except Abandoned as error:  # The plant is between two steps, so it can still judge.
                raise StopRun(str(error)) from None
            compute_time = perf_counter() - started
            if decision.command:
                plant.submit(decision.command)
            for event in events:
                writer.event(event)
            writer.sample(decision, plant.truth(), compute_time)
            if progress:
                progress(time)
        verdict = plant.verdict()
    except (StopRun, RunFolderError) as error:
        return writer.finish(plant.verdict(), str(error) or "stopped")
    except BaseException as error:
        # The plant may have been cut off within a step, so it is not asked for a verdict.
        writer.finish(None, f"aborted by {error!r}")
        raise
    return writer.finish(verdict)


def warn_of_faults(scenario: Scenario, writer: RunWriter) -> None:
    """Of those that no flight in one process can have."""
    for fault in scenario.faults:
        if not fault.kind.value.startswith(_IN_PROCESS_FAULTS):
            writer.warn(fault.time, f"the fault {fault.kind.value} needs `run`; it was left out")
