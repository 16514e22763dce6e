"""Adds report.html to a folder whose results are already safe on disk."""

import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from rit_cbf.scenario import Scenario
from rit_cbf_recording.run_folder import layout, read_run

if TYPE_CHECKING:
    from rit_cbf_recording.report.document import Report

_LARGEST_TRAJECTORY = 300e6
"""Bytes. A report holds its run in memory, so a larger one is made only on request."""


def add_report(folder: Path, scenario: Scenario) -> None:
    """For a run of `scenario`. It never raises: a failure is only told."""
    add_page(folder, lambda: _run_report(Path(folder), scenario))


def add_page(folder: Path, make: Callable[[], "Report"]) -> None:
    """Write what `make` returns. It imports what it needs, so no broken report can cost a run."""
    try:
        from rit_cbf_recording.report.render.page import write_page

        write_page(make(), Path(folder) / "report.html")
    except (Exception, KeyboardInterrupt) as error:
        with suppress(OSError):  # The terminal may be gone.
            print(
                f"rit-cbf: no report was written ({str(error) or type(error).__name__}). The "
                f"results are kept; to try again, run: rit-cbf report {folder}",
                file=sys.stderr,
            )


def _run_report(folder: Path, scenario: Scenario) -> "Report":
    from rit_cbf_recording.report.flight import flights_of
    from rit_cbf_recording.report.run_report import run_report

    if (folder / layout.TRAJECTORY).stat().st_size > _LARGEST_TRAJECTORY:
        raise MemoryError("the run is very long")
    return run_report(flights_of([read_run(folder)], [scenario], [str(folder)]))
