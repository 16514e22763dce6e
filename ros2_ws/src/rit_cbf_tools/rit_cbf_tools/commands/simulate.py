"""`rit-cbf simulate`: fly a scenario in this process."""

import argparse
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rit_cbf.scenario.scope import require_conjunctions_flown
from rit_cbf_control.graph.flags import (
    add_output_arguments,
    add_scenario_arguments,
    fleet_from,
    scenario_from,
)
from rit_cbf_recording.progress import progress_bar
from rit_cbf_recording.report.hook import add_report
from rit_cbf_recording.run_folder import exit_status, prepare_folder, verdict_text
from rit_cbf_recording.run_folder.fleets import fleet_text
from rit_cbf_ros import stopping
from rit_cbf_tools.fleet_simulation import simulate_fleet
from rit_cbf_tools.simulation import StopRun, simulate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The scenario, its changes and the folder."""
    add_scenario_arguments(parser)
    add_output_arguments(parser)


def main(args: argparse.Namespace) -> int:
    """Fly, and print the verdict."""
    fleet = fleet_from(args)
    scenario = fleet.first if fleet else scenario_from(args)
    require_conjunctions_flown(scenario)
    with stopping.Stop().installed() as stop, _signals_to(stop):
        folder = prepare_folder(args.out, (fleet or scenario).name, force=args.force)
        with progress_bar(scenario) as show, stop.abandoning(stopping.DECISION):

            def progress(time: int) -> None:
                if stop.cause:
                    raise StopRun(stop.cause)
                show(time)

            if fleet:
                summary = simulate_fleet(fleet, folder, progress)
            else:
                summary = simulate(scenario, folder, progress)
        if not fleet:
            with suppress(stopping.Abandoned), stop.abandoning(stopping.REPORT):
                add_report(folder, scenario)
    print((fleet_text if fleet else verdict_text)(summary, folder))
    return exit_status(summary)


@contextmanager
def _signals_to(stop: stopping.Stop) -> Iterator[None]:
    """Let SIGINT and SIGTERM end a run between samples, if they can. A second does not wait."""

    def catch(number: int, _: object) -> None:
        if stop.cause:
            raise KeyboardInterrupt
        stop.request(f"interrupted by {signal.Signals(number).name}")

    previous = {number: signal.signal(number, catch) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
