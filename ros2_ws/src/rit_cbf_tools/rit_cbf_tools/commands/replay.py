"""`rit-cbf replay`: feed a recording's inputs to a fresh controller, and compare the commands."""

import argparse
from pathlib import Path

from rit_cbf_recording.bags.recording import Recording
from rit_cbf_recording.errors import InputError
from rit_cbf_recording.files import replace_file
from rit_cbf_recording.playback.comparison import Comparison, Pair
from rit_cbf_recording.playback.request import (
    add_request_arguments,
    asks_what_if,
    command_unit,
    overrides_from,
    recordings_from,
    scenario_for,
)
from rit_cbf_recording.playback.result_text import confirmed, result_text
from rit_cbf_recording.progress import progress_bar
from rit_cbf_tools.replay import table
from rit_cbf_tools.replay.shadow import shadow_life


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The recording, its changes, and the table."""
    add_request_arguments(parser)
    add = parser.add_argument
    add(
        "--out",
        metavar="FILE",
        type=Path,
        help="write both sets of commands to this CSV file: a row for each sample with a command "
        "or a difference, with a watching filter's advice last",
    )
    add("--force", action="store_true", help="replace FILE")
    parser.epilog = "exit status: 0 identical, 1 different or not whole, 2 bad input"


def main(args: argparse.Namespace) -> int:
    """Replay each spacecraft, and print how it went."""
    overrides_from(args)  # A bad flag is not to wait for a long bag.
    if args.out and args.out.exists() and not args.force:
        raise InputError(f"{args.out} exists; choose another --out, or add --force to replace it")
    if args.out and not args.out.parent.is_dir():
        raise InputError(f"cannot write {args.out}: there is no folder {args.out.parent}")
    recordings = recordings_from(args)
    if args.out and len(recordings) > 1:
        raise InputError("--out takes one spacecraft's commands; name it with --namespace")
    results = [_replay(recording, args) for recording in recordings]
    return 0 if all(results) else 1


def _replay(recording: Recording, args: argparse.Namespace) -> bool:
    scenarios = [scenario_for(life, recording, args) for life in recording.lives]
    comparison, rows = Comparison(args.tolerance), [table.HEADER]
    what_if = asks_what_if(args, recording)
    with progress_bar(scenarios[0]) as show:
        for life, scenario in zip(recording.lives, scenarios, strict=True):
            for step, replayed in shadow_life(life, scenario, what_if=what_if):
                comparison.add(life, step, replayed)
                if args.out and replayed is not None:
                    rows.append(table.row(Pair(step.decision, replayed)))
                show(step.decision.time)
    if not comparison.decisions:
        raise InputError(
            f"nothing in {recording.source} can be compared: {comparison.late_start}, and no "
            "stretch after that reaches a new fix with all its inputs"
        )
    print(result_text(comparison, recording, command_unit(scenarios[0]), what_if=what_if))
    if args.out:
        with replace_file(args.out) as draft:
            draft.write_text("".join(rows), encoding="utf-8")
    return confirmed(comparison, recording)
