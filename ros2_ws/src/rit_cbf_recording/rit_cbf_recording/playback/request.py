"""What to replay, and with which settings: the flags of `replay` and of replay.launch.py."""

import argparse
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path

from rit_cbf.model.timers import seconds
from rit_cbf.scenario import Scenario, flag_overrides
from rit_cbf_recording.bags.flags import add_bag_arguments
from rit_cbf_recording.bags.flights import read_recordings
from rit_cbf_recording.bags.reader import find_bag
from rit_cbf_recording.bags.recording import Life, Recording
from rit_cbf_recording.bags.scenarios import scenario_of
from rit_cbf_recording.change_flags import add_change_arguments
from rit_cbf_recording.errors import InputError
from rit_cbf_recording.playback.simulated import read_simulated
from rit_cbf_recording.run_folder.layout import SUMMARY, member_folders

_PLANT_KEYS = "seed", "plant", "chaser"


def add_request_arguments(parser: argparse.ArgumentParser) -> None:
    """The recording, and the changes to its scenario."""
    add = parser.add_argument
    add("recording", metavar="RUN_OR_BAG", type=Path, help="a run folder, a bag, or one bag file")
    add_change_arguments(parser, "ask what the controller would have commanded with this changed")
    add(
        "--tolerance",
        metavar="X",
        type=_share,
        default=0.0,
        help="the share of its norm by which a command may differ; by default 0, bit for bit",
    )
    add_bag_arguments(parser)


def overrides_from(args: argparse.Namespace) -> Mapping[str, object]:
    """The changes that the flags ask for. Those that only a new flight could show are refused."""
    overrides = flag_overrides(guidance=args.guidance, tube=args.tube, sets=args.sets)
    for key in overrides:
        if key.partition(".")[0] in _PLANT_KEYS:
            raise InputError(
                f"{key} belongs to the plant, and a replay takes the flight as it was recorded; "
                "use `rit-cbf simulate` to change it"
            )
    return overrides


def recordings_from(args: argparse.Namespace) -> list[Recording]:
    """The flight of each spacecraft that the flags name."""
    path: Path = args.recording
    if members := member_folders(path):
        named = [each for each in members if args.namespace in (None, each.name, f"/{each.name}")]
        if not named:
            names = ", ".join(each.name for each in members)
            raise InputError(f"{path} has no spacecraft {args.namespace}; it has {names}")
        return [read_simulated(each, trust_code=args.trust_code) for each in named]
    if find_bag(path) is None and (path / SUMMARY).exists():
        return [read_simulated(path, trust_code=args.trust_code)]
    return read_recordings(path, args.namespace, args.origin)


def scenario_for(life: Life, recording: Recording, args: argparse.Namespace) -> Scenario:
    """The scenario to replay one controller with, if its samples are the recorded ones."""
    scenario = scenario_of(
        life.scenario,
        recording.source,
        given=args.scenario,
        overrides=overrides_from(args),
        trust_code=args.trust_code,
    )
    timers, first = scenario.timers, life.steps[0].decision
    delay = first.execution_time - first.time
    if timers.input_delay != delay:
        raise InputError(
            f"timers.input_delay is {seconds(timers.input_delay):g} s, and {recording.source} was "
            f"flown with {seconds(delay):g} s; a replay cannot move the recorded commands"
        )
    times = sorted({step.decision.time for step in life.steps})
    spacing = min((b - a for a, b in pairwise(times)), default=None)
    if spacing not in (None, timers.sample_period) or any(t % timers.sample_period for t in times):
        raise InputError(
            f"the decisions in {recording.source} are not on the samples of timers.sample_period, "
            f"{seconds(timers.sample_period):g} s; a replay needs the recorded period and origin"
        )
    if recording.impulsive not in (None, scenario.mission.actuator.impulsive):
        raise InputError(f"actuator.kind is not the one that {recording.source} was flown with")
    return scenario


def asks_what_if(args: argparse.Namespace, recording: Recording) -> bool:
    """Whether the flags ask about other settings than the recorded ones."""
    return bool(overrides_from(args) or (args.scenario and recording.lives[0].scenario))


def command_unit(scenario: Scenario) -> str:
    """The unit of a scenario's commands."""
    return "m/s" if scenario.mission.actuator.impulsive else "m/s^2"


def _share(text: str) -> float:
    try:
        if 0.0 <= float(text) < 1.0:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to below 1, as in 1e-6")
