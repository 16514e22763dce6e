"""`rit-cbf certify`: whether every flight is safe, and the longest time between fixes."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tqdm import tqdm

from rit_cbf.certification import Certificate, Standing, certify, scenario_from_state
from rit_cbf.certification.certificate import default_states
from rit_cbf.model.timers import seconds
from rit_cbf.scenario import ScenarioError
from rit_cbf.scenario.units import LENGTH, SPEED, Dimension, parse_quantity
from rit_cbf_control.graph.flags import add_scenario_arguments, scenario_from
from rit_cbf_recording.errors import InputError
from rit_cbf_recording.run_folder import prepare_folder
from rit_cbf_tools.certificate_summary import summarise
from rit_cbf_tools.certificate_text import certificate_text

CERTIFICATE = "certificate.json"
COUNTEREXAMPLE = "counterexample.yaml"
UNDECIDED = "undecided.yaml"

_MOST_STATES = 1_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The scenario, its changes, the region and the output."""
    add_scenario_arguments(parser)
    add = parser.add_argument
    add("--json", action="store_true", help="print one JSON object instead of text")
    add(
        "--max-distance",
        metavar="M",
        type=_positive(LENGTH),
        help="the region's radius about the target, as in '20 km'; by default from the scenario",
    )
    add(
        "--max-speed",
        metavar="V",
        type=_positive(SPEED),
        help="the region's top speed relative to the target; by default from the scenario",
    )
    add(
        "--states",
        metavar="N",
        type=int,
        help="how many states to search at each T_M; by default 300; with passive safety 20, "
        "or none if the drift lasts over three orbits",
    )
    add(
        "--each-alone",
        action="store_true",
        help="also find the longest T_M for each constraint by itself, as the paper defines it",
    )
    add(
        "--out",
        metavar="DIR",
        type=Path,
        help=f"where to write {CERTIFICATE} and a failing state; by default only a failing state "
        "makes a new folder in runs/",
    )
    add("--force", action="store_true", help="replace the results that DIR already holds")
    parser.epilog = "exit status: 0 assured or not refuted, 1 refuted and not assured, 2 bad input"


def main(args: argparse.Namespace) -> int:
    """Examine the scenario, save a failing state, and print the result."""
    scenario = scenario_from(args)
    states = default_states(scenario.mission) if args.states is None else args.states
    if args.states is not None and not 1 <= states <= _MOST_STATES:
        raise InputError(f"--states is {states}; give a number from 1 to {_MOST_STATES}")
    if args.out is not None:
        _require_free(args.out, force=args.force)
    with _progress(states) as progress:
        certificate = certify(
            scenario,
            max_distance=args.max_distance,
            max_speed=args.max_speed,
            states=args.states,
            each_alone=args.each_alone,
            progress=progress,
        )
    summary = summarise(certificate)
    try:
        _save(certificate, summary, args.out, force=args.force)
    finally:
        # The answer is worth having even if it cannot be saved.
        print(_json(summary) if args.json else certificate_text(summary))
    return int(certificate.finding.standing is Standing.REFUTED and not summary["assured"])


def _positive(dimension: Dimension) -> Callable[[str], float]:
    def read(text: str) -> float:
        try:
            value = parse_quantity(text, dimension)
        except ValueError as error:
            raise argparse.ArgumentTypeError(f"{text!r}: {error}") from None
        if not 1e-9 <= value <= 1e12:
            raise argparse.ArgumentTypeError(f"{text!r}: give 1e-9 to 1e12 {dimension.unit}")
        return value

    return read


def _require_free(folder: Path, *, force: bool) -> None:
    """Refuse before the work is done, not after."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give a folder to --out")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error
    for name in (CERTIFICATE, COUNTEREXAMPLE, UNDECIDED):
        if (folder / name).exists() and not force:
            raise InputError(
                f"{folder} already holds {name}; choose another --out, or add --force to replace it"
            )


def _save(
    certificate: Certificate, summary: dict[str, Any], folder: Path | None, *, force: bool
) -> None:
    """Write the failing state, name it in `summary`, and write that too."""
    scenario, finding = certificate.scenario, certificate.finding
    if folder is None and finding.belief is None:
        return
    folder = folder or prepare_folder(None, f"certify-{scenario.name}")
    for name in (CERTIFICATE, COUNTEREXAMPLE, UNDECIDED) if force else ():
        (folder / name).unlink(missing_ok=True)
    if finding.belief is not None:
        path = folder / (COUNTEREXAMPLE if finding.standing is Standing.REFUTED else UNDECIDED)
        try:
            _write_new(path, scenario_from_state(scenario, finding.belief).to_yaml())
            summary["saved_scenario"] = str(path)
        except ScenarioError as error:
            summary["warnings"].append(f"the state could not be made into a scenario: {error}")
    _write_new(folder / CERTIFICATE, _json(summary) + "\n")


def _json(summary: dict[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False)


def _write_new(path: Path, text: str) -> None:
    with path.open("x", encoding="utf-8") as file:
        file.write(text)


@contextmanager
def _progress(states: int) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and otherwise a line for each interval. Both go to stderr."""
    layout = "{desc} |{bar}| {n}/{total} states"
    with tqdm(total=states, bar_format=layout, disable=None, leave=False) as bar:

        def show(interval: int, judged: int) -> None:
            if judged:
                bar.update()
                return
            text = f"searching T_M = {seconds(interval):.10g} s"
            if bar.disable:
                print(text, file=sys.stderr, flush=True)
            bar.set_description_str(text, refresh=False)
            bar.reset()

        yield show
