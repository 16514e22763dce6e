"""The graph as a launch description. This needs upstream's `launch` and `launch_ros`."""

import argparse
import difflib
import os
import shlex
import sys
from collections.abc import Callable, Mapping
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NoReturn

from launch.actions import DeclareLaunchArgument, LogInfo

from rit_cbf.scenario import ScenarioError
from rit_cbf_control.graph.description import (
    Process,
    add_graph_arguments,
    controller_graph,
    simulated_graph,
)
from rit_cbf_control.graph.launched import FlightError, LaunchedGraph
from rit_cbf_control.graph.scope import scoped
from rit_cbf_recording.errors import InputError
from rit_cbf_ros.clock import ClockMode

_FLAGS = {
    "seed": "The seed of every random error.",
    "duration": "How long to fly: seconds, or with a unit.",
    "measurement_interval": "The longest time between fixes; timers tied to it follow.",
    "disturbance": "random or adversarial.",
    "guidance": "The guidance law, such as planner, hostile, external or none.",
    "tube": "ball, local_ball or tight.",
    "out": "The run folder; by default a new one in runs/.",
    "clock": "lockstep, wall, or external for someone else's /clock. A testbed's default is wall.",
    "time_scale": "Mission seconds per second of a wall or external clock.",
    "namespace": "The ROS namespace of this spacecraft.",
    "params_file": "A file of ROS parameters, such as QoS overrides.",
}
_SWITCHES = {
    "record": "Write a rosbag2 into the run folder.",
    "force": "Replace the results that the run folder already holds.",
}
_SET = "KEY=VALUE changes of the scenario, parted by spaces and quoted as in a shell."
_ORIGIN = "The clock's seconds at mission time zero; by default from the origin topic."
_FIRST = "State that no controller has sent a command in this flight. Never with a respawn."
_SIM_TIME = "true or false, for every node. With true, a testbed's controller follows /clock."


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message.replace("argument --", "the argument "))


def simulated_flight(scenario: str) -> Any:
    """The launch description of a flight with the simulator, by default of this scenario."""
    return _description(simulated_graph, ClockMode.LOCKSTEP, scenario, {}, {})


def controller_alone() -> Any:
    """The launch description of the controller, for a plant of the user's own."""
    return _description(
        controller_graph, ClockMode.WALL, None, {"origin": _ORIGIN}, {"first": _FIRST}
    )


def _description(
    graph: Callable[..., list[Process]],
    clock: ClockMode,
    scenario: str | None,
    own_texts: Mapping[str, str],
    own_switches: Mapping[str, str],
) -> Any:
    texts, switches = (
        {**_FLAGS, "set": _SET, "use_sim_time": _SIM_TIME, **own_texts},
        {**_SWITCHES, **own_switches},
    )
    declared = [
        DeclareLaunchArgument(
            "scenario", default_value=scenario, description="A bundled name or a YAML file."
        )
    ]
    for name, text in texts.items():
        default = clock.value if name == "clock" and clock is ClockMode.LOCKSTEP else ""
        declared.append(DeclareLaunchArgument(name, default_value=default, description=text))
    for name, text in switches.items():
        declared.append(DeclareLaunchArgument(name, default_value="false", description=text))

    def start(context: Any) -> list[Any]:
        given = context.launch_configurations
        # The actions keep this alive; it is removed when launch exits.
        scratch = TemporaryDirectory(prefix="rit-cbf-")
        try:
            refuse_misspellings(context, ["scenario", *texts, *switches])
            args = _parse(given, clock)
            vars(args).update({name: given[name] for name in own_texts})
            vars(args).update({name: parse_switch(name, given[name]) for name in switches})
            processes = graph(args, Path(scratch.name), record=args.record)
        except (InputError, ScenarioError, OSError) as error:
            raise FlightError(str(error)) from None
        # What an including file has set is inherited, so it is shown.
        shown = " ".join(f"{name}:={given[name]}" for name in ("scenario", *texts) if given[name])
        return [LogInfo(msg=f"flying {shown}"), *LaunchedGraph(processes, scratch, context).nodes()]

    return scoped(declared, start)


def refuse_misspellings(context: Any, known: list[str]) -> None:
    """Launch ignores an unknown argument. In an included file it may be the including one's."""
    file = Path(getattr(context.locals, "current_launch_file_path", "")).resolve()
    by_package = (__name__.partition(".")[0], file.name) in pairwise(sys.argv)
    if not (by_package or any(os.path.realpath(word) == str(file) for word in sys.argv)):
        return
    for name in (word.partition(":=")[0] for word in context.argv):
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"give one of {', '.join(known)}"
            raise InputError(f"there is no argument {name!r}; {hint}")


def _parse(given: Mapping[str, str], clock: ClockMode) -> argparse.Namespace:
    """Read the launch arguments with the parser of `rit-cbf run`."""
    words = [f"--{name.replace('_', '-')}={given[name]}" for name in _FLAGS if given[name]]
    try:
        words += [f"--set={assignment}" for assignment in shlex.split(given["set"])]
    except ValueError as error:
        raise InputError(f"the argument set is {given['set']!r}: {error}") from None
    parser = _Parser()
    add_graph_arguments(parser, clock)
    args = parser.parse_args([*words, "--", given["scenario"]])
    if clock is ClockMode.WALL and not given["clock"]:
        args.clock = None
    if given["use_sim_time"]:
        args.use_sim_time = parse_switch("use_sim_time", given["use_sim_time"])
    args.namespace = _within(given.get("ros_namespace", ""), args.namespace)
    return args


def _within(pushed: str, namespace: str) -> str:
    """A relative namespace lies in the pushed one. A parent may have pushed this very one."""
    if not namespace or namespace.startswith("/"):
        return namespace
    return pushed if pushed.endswith(f"/{namespace}") else f"{pushed.rstrip('/')}/{namespace}"


def parse_switch(name: str, text: str) -> bool:
    """A launch argument that is true or false."""
    if text.lower() not in ("true", "false", "1", "0"):
        raise InputError(f"the argument {name} is {text!r}; give true or false")
    return text.lower() in ("true", "1")
