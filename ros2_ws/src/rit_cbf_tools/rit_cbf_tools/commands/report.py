"""`rit-cbf report`: make the page, or image files, of runs, bags or a campaign."""

import argparse
import json
import math
import os
from pathlib import Path
from tempfile import TemporaryDirectory

from rit_cbf_recording.bags.flags import add_bag_arguments
from rit_cbf_recording.errors import InputError
from rit_cbf_recording.report.charts import PALETTE, Chart
from rit_cbf_recording.report.document import Report
from rit_cbf_recording.report.flight import flights_of, scenario_of
from rit_cbf_recording.report.render.page import is_page, write_page
from rit_cbf_recording.report.run_report import run_report
from rit_cbf_recording.run_folder import Run, layout, read_run
from rit_cbf_tools.campaign.folder import read_settings
from rit_cbf_tools.campaign.report import campaign_report

_IMAGES = ".png", ".svg"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """What to report on, and what to write."""
    add = parser.add_argument
    add(
        "sources",
        metavar="RUN_OR_BAG",
        type=Path,
        nargs="+",
        help="a run folder, a bag or a campaign's folder; several runs are laid over each other",
    )
    add(
        "--out",
        metavar="FILE",
        type=Path,
        help="the page (*.html, or a folder for it), or one figure (*.png, *.svg); by default the "
        "page goes into the source's folder, beside a bag's single file, or for several runs to "
        "comparison.html",
    )
    add("--figure", metavar="NAME", help="which figure an image shows; by default the first")
    add("--figures", metavar="DIR", type=Path, help="write every figure, as PNG and as SVG")
    add(
        "--time",
        metavar="S",
        type=float,
        help="where the slider starts, and what an image shows; by default the deepest violation, "
        "or else the closest approach to a zone, or else to any constraint",
    )
    add(
        "--force",
        action="store_true",
        help="replace files that exist; a page in its own run's or bag's place needs no --force",
    )
    add_bag_arguments(parser)


def main(args: argparse.Namespace) -> int:
    """Write the files, and print their names. The status tells nothing of the runs' verdicts."""
    image = args.out is not None and args.out.suffix.lower() in _IMAGES
    if args.figure and not image:
        raise InputError("--figure needs --out FILE.png or --out FILE.svg")
    if args.time is not None and not 0.0 <= args.time < math.inf:
        raise InputError(f"--time is {args.time}; give seconds of mission time, zero or more")
    page = None if image or (args.figures and not args.out) else _page_path(args)
    report = _report(args)
    images = {args.out: _chosen(report, args.figure)} if image else {}
    for key, chart in report.charts.items() if args.figures else ():
        images |= {args.figures / f"{key}{suffix}": chart for suffix in _IMAGES}
    for path in images:
        _require_free(path, args.force)
    _write_images(images)
    if page:
        page.parent.mkdir(parents=True, exist_ok=True)
        write_page(report, page)
        print(page)
    return 0


def _page_path(args: argparse.Namespace) -> Path:
    path: Path = args.out or Path("comparison.html")
    if args.out is None and len(args.sources) == 1:
        source: Path = args.sources[0]
        path = source / "report.html" if source.is_dir() else source.parent / f"{source.stem}.html"
        if path.is_file() and is_page(path):
            return path  # An earlier page of the same thing is simply made again.
    elif path.is_dir() or not path.suffix:
        path = path / "report.html"
    elif path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out is {path}; give a folder, or a file ending in .html, .png or .svg")
    _require_free(path, args.force)
    return path


def _require_free(path: Path, force: bool) -> None:
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} exists; choose another place, or add --force to replace it")


def _report(args: argparse.Namespace) -> Report:
    sources = args.sources
    if len(sources) > len(PALETTE):
        raise InputError(f"{len(sources)} runs cannot be told apart; give {len(PALETTE)} at most")
    campaigns = [path for path in sources if read_settings(path)]
    if campaigns and len(sources) > 1:
        raise InputError(f"{campaigns[0]} is a campaign; give it alone")
    try:
        if campaigns:
            return campaign_report(campaigns[0])
        runs = [_run(path, args) for path in sources]
        flights = flights_of(runs, list(map(scenario_of, runs)), list(map(str, sources)))
        return run_report(flights, args.time)
    except (KeyError, TypeError, AttributeError, json.JSONDecodeError) as error:
        raise InputError(
            f"cannot report on {', '.join(map(str, sources))} ({type(error).__name__}: {error}); "
            f"was its {layout.SUMMARY} changed after it was written?"
        ) from error


def _run(path: Path, args: argparse.Namespace) -> Run:
    if (path / layout.CHANGES).is_file():
        raise InputError(f"the constraints of {path} change in flight, which no report shows yet")
    if (path / layout.SUMMARY).is_file():
        return read_run(path)
    from rit_cbf_recording.bags.conversion import bag_to_run_folder
    from rit_cbf_recording.bags.reader import find_bag

    if not path.exists():
        raise InputError(f"{path}: there is no such run folder or bag")
    if find_bag(path) is None:
        raise InputError(f"{path} has no {layout.SUMMARY} and no .mcap or .db3 file; give a run")
    flags = {name: vars(args)[name] for name in ("namespace", "scenario", "origin", "trust_code")}
    with TemporaryDirectory(prefix="rit-cbf-") as scratch:
        bag_to_run_folder(path, Path(scratch), **flags)
        return read_run(scratch)


def _chosen(report: Report, key: str | None) -> Chart:
    charts = report.charts
    if not charts:
        raise InputError("nothing was flown, so there is no figure")
    if key is not None and key not in charts:
        raise InputError(f"--figure is {key!r}; this report has {', '.join(charts)}")
    return charts[key or next(iter(charts))]


def _write_images(images: dict[Path, Chart]) -> None:
    for path, chart in images.items():
        try:
            from rit_cbf_recording.report.render.image import write_image
        except ModuleNotFoundError as error:
            raise InputError(f"{error}; image files need: pip install matplotlib") from error
        path.parent.mkdir(parents=True, exist_ok=True)
        write_image(chart, path)
        print(path)
