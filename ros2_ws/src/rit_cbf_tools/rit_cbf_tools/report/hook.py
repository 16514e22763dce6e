"""Adds report.html to a folder whose results are already safe on disk."""

import sys
from contextlib import suppress
from pathlib import Path

from rit_cbf.scenario import Scenario
from rit_cbf_tools.run_folder import layout, read_run

_LARGEST_TRAJECTORY = 300e6
"""Bytes. A report holds its run in memory, so a larger one is made only on request."""


def add_report(folder: Path, scenario: Scenario | None = None) -> None:
    """For a run of `scenario`, or else a campaign. It never raises: a failure is only told."""
    try:
        _write(Path(folder), scenario)
    except (Exception, KeyboardInterrupt) as error:
        with suppress(OSError):  # The terminal may be gone.
            print(
                f"rit-cbf: no report was written ({str(error) or type(error).__name__}). The "
                f"results are kept; to try again, run: rit-cbf report {folder}",
                file=sys.stderr,
            )


def _write(folder: Path, scenario: Scenario | None) -> None:
    # Imported here, so that not even a broken installation of the report can cost a run.
    from rit_cbf_tools.report.render.page import write_page

    if scenario is None:
        from rit_cbf_tools.report.campaign_report import campaign_report

        report = campaign_report(folder)
    else:
        from rit_cbf_tools.report.flight import flights_of
        from rit_cbf_tools.report.run_report import run_report

        if (folder / layout.TRAJECTORY).stat().st_size > _LARGEST_TRAJECTORY:
            raise MemoryError("the run is very long")
        report = run_report(flights_of([read_run(folder)], [scenario], [str(folder)]))
    write_page(report, folder / "report.html")
