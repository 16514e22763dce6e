"""A fleet's plant and its controllers in lockstep, in one process."""

from collections.abc import Callable
from pathlib import Path
from time import perf_counter

from orbit_sim.fleet import FleetPlant, FleetVerdict
from rit_cbf.scenario import Fleet
from rit_cbf_recording.run_folder import RunFolderError, RunWriter, Summary
from rit_cbf_recording.run_folder.fleets import fleet_summary, write_fleet_summary
from rit_cbf_recording.run_folder.layout import SUMMARY
from rit_cbf_ros.stopping import Abandoned
from rit_cbf_tools.simulation import StopRun, warn_of_faults


def simulate_fleet(
    fleet: Fleet, folder: Path | None = None, progress: Callable[[int], None] | None = None
) -> Summary:
    """Fly a fleet as `simulate` flies one spacecraft, and return the fleet's summary."""
    plant, writers = FleetPlant(fleet), dict[str, RunWriter]()
    controllers = {name: scenario.controller() for name, scenario in fleet.members.items()}
    if folder is not None:
        if ((folder := Path(folder)) / SUMMARY).exists():
            raise RunFolderError(f"{folder} already holds a run")
        write_fleet_summary(folder, fleet_summary(fleet, {}, None))

    def finish(verdict: FleetVerdict | None, problem: str = "") -> Summary:
        verdicts = verdict.members if verdict else {}
        each = {name: w.finish(verdicts.get(name), problem) for name, w in writers.items()}
        summary = fleet_summary(fleet, each, verdict, (plant.link.sent, plant.link.delivered))
        if folder is not None:
            write_fleet_summary(folder, summary)
        return summary

    try:
        for name, scenario in fleet.members.items():
            writers[name] = RunWriter(scenario, folder and folder / name)
            warn_of_faults(scenario, writers[name])
        for time in range(0, plant.last_sample + 1, fleet.first.timers.sample_period):
            for name, events in plant.advance(time).items():
                started = perf_counter()
                for event in events:
                    controllers[name].handle(event)
                try:
                    decision = controllers[name].step(time)
                except Abandoned as error:
                    raise StopRun(str(error)) from None
                compute_time = perf_counter() - started
                plant.submit(name, decision)
                for event in events:
                    writers[name].event(event)
                writers[name].sample(decision, plant.plants[name].truth(), compute_time)
            if progress:
                progress(time)
        verdict = plant.verdict()
    except (StopRun, RunFolderError) as error:
        return finish(plant.verdict(), str(error) or "stopped")
    except BaseException as error:
        finish(None, f"aborted by {error!r}")
        raise
    return finish(verdict)
