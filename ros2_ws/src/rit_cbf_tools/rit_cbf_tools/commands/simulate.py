"""`rit-cbf simulate`: fly a scenario in this process."""

import argparse
import signal
from collections.abc import Iterator
from contextlib import contextmanager

from rit_cbf_control.graph.flags import add_output_arguments, add_scenario_arguments, scenario_from
from rit_cbf_recording.progress import progress_bar
from rit_cbf_recording.report.hook import add_report
from rit_cbf_recording.run_folder import exit_status, prepare_folder, verdict_text
from rit_cbf_tools.simulation import StopRun, simulate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The scenario, its changes and the folder."""
    add_scenario_arguments(parser)
    add_output_arguments(parser)


def main(args: argparse.Namespace) -> int:
    """Fly, and print the verdict."""
    scenario = scenario_from(args)
    with _caught_signals() as caught, progress_bar(scenario) as show:

        def progress(time: int) -> None:
            if caught:
                raise StopRun(f"interrupted by {caught[0]}")
            show(time)

        folder = prepare_folder(args.out, scenario.name, force=args.force)
        summary = simulate(scenario, folder, progress)
    add_report(folder, scenario)
    print(verdict_text(summary, folder))
    return exit_status(summary)


@contextmanager
def _caught_signals() -> Iterator[list[str]]:
    """List SIGINT and SIGTERM, so that a run can end between samples. A second does not wait."""
    caught: list[str] = []

    def catch(number: int, _: object) -> None:
        caught.append(signal.Signals(number).name)
        if len(caught) > 1:
            raise KeyboardInterrupt

    previous = {number: signal.signal(number, catch) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield caught
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
