"""A replay as a launch description. This needs upstream's `launch` and `launch_ros`."""

import math
import shlex
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from launch.actions import DeclareLaunchArgument

from rit_cbf.scenario import ScenarioError
from rit_cbf_control.graph.launched import FlightError, LaunchedGraph
from rit_cbf_control.graph.launching import (
    parse_switch,
    refuse_misspellings,
)
from rit_cbf_control.graph.scope import scoped
from rit_cbf_control.playback.graph import replay_graph
from rit_cbf_recording.errors import InputError

_FLAGS = {
    "namespace": "Which spacecraft, if the bag holds several.",
    "scenario": "A bundled name or a YAML file, in place of the bag's own.",
    "origin": "The stamp of mission time zero in seconds, if the bag lacks it.",
    "guidance": "Another guidance law.",
    "tube": "Another tube.",
    "tolerance": "The share of its norm by which a command may differ; by default 0.",
}
_OTHERS = {
    "bag": (None, "A run folder, a bag, or one bag file."),
    "set": ("", "KEY=VALUE changes of the scenario, parted by spaces and quoted as in a shell."),
    "rate": ("0", "Mission seconds per second; 0 is as fast as the controller can."),
    "trust_code": ("false", "Run Python code that the recording names."),
}


def replayed_flight() -> Any:
    """The launch description of the controller node and the player."""
    arguments = _OTHERS | {name: ("", text) for name, text in _FLAGS.items()}
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    return scoped(declared, _start)


def _start(context: Any) -> list[Any]:
    given = context.launch_configurations
    scratch = TemporaryDirectory(prefix="rit-cbf-")
    try:
        refuse_misspellings(context, [*_FLAGS, *_OTHERS, "use_sim_time"])
        processes = replay_graph(_words(given), Path(scratch.name), _rate(given["rate"]))
    except (InputError, ScenarioError, OSError) as error:
        raise FlightError(str(error)) from None
    return _Replay(processes, scratch, context).nodes()


def _words(given: Mapping[str, str]) -> list[str]:
    """The launch arguments as those of `rit-cbf replay`."""
    words = [f"--{name}={given[name]}" for name in _FLAGS if given[name]]
    words += ["--trust-code"] * parse_switch("trust_code", given["trust_code"])
    try:
        words += [f"--set={assignment}" for assignment in shlex.split(given["set"])]
    except ValueError as error:
        raise InputError(f"the argument set is {given['set']!r}: {error}") from None
    # An absolute path cannot be taken for a flag. A shell leaves the ~ of bag:=~/x alone.
    return [*words, str(Path(given["bag"]).expanduser().absolute())]


def _rate(text: str) -> float:
    try:
        if 0.0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"the argument rate is {text!r}; give a number, zero or more")


class _Replay(LaunchedGraph):
    subject, disappointment = "replay", "was not identical"
