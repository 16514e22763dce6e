"""The graph as a launch description. This needs upstream's `launch` and `launch_ros`."""

import argparse
import difflib
import functools
import shlex
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NoReturn

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, EmitEvent, OpaqueFunction
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node

from rit_cbf.scenario import ScenarioError
from rit_cbf_control.graph.description import (
    NODE_ENVIRONMENT,
    Process,
    Program,
    add_graph_arguments,
    controller_graph,
    simulated_graph,
)
from rit_cbf_control.graph.outcome import Outcome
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
    "clock": "lockstep, wall, or external for someone else's /clock.",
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
_GRACE = "20"


class FlightError(RuntimeError):
    """Makes `ros2 launch` end with a status that is not zero."""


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
    texts, switches = {**_FLAGS, "set": _SET, **own_texts}, {**_SWITCHES, **own_switches}
    declared = [
        DeclareLaunchArgument(
            "scenario", default_value=scenario, description="A bundled name or a YAML file."
        )
    ]
    for name, text in texts.items():
        default = clock.value if name == "clock" else ""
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
        return LaunchedGraph(processes, scratch, context).nodes()

    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def refuse_misspellings(context: Any, known: list[str]) -> None:
    """Launch ignores an unknown argument. In an included file it may be the including one's."""
    file = Path(getattr(context.locals, "current_launch_file_path", "")).name
    if not any(Path(word).name == file for word in sys.argv):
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
    return parser.parse_args([*words, "--", given["scenario"]])


def parse_switch(name: str, text: str) -> bool:
    """A launch argument that is true or false."""
    if text.lower() not in ("true", "false", "1", "0"):
        raise InputError(f"the argument {name} is {text!r}; give true or false")
    return text.lower() in ("true", "1")


class LaunchedGraph:
    """Stops a graph's processes when it is over, and fails launch after the last graph."""

    _ALL = "rit_cbf_flights"

    def __init__(self, processes: list[Process], scratch: object, context: Any) -> None:
        self._processes, self._scratch = processes, scratch
        self._outcome = Outcome(process.program for process in processes)
        self._running: dict[Program, Any] = {}
        context.extend_globals({self._ALL: [*getattr(context.locals, self._ALL, []), self]})

    def nodes(self) -> list[Any]:
        """The actions that start the processes."""
        for process in self._processes:
            program = process.program
            self._running[program] = Node(
                executable=sys.executable,
                arguments=["-m", program.module],
                exec_name=program.role,
                additional_env=NODE_ENVIRONMENT,
                ros_arguments=list(process.ros_arguments),
                output="screen",
                sigterm_timeout=_GRACE,
                on_exit=functools.partial(self._ended, program),
            )
        return list(self._running.values())

    def _ended(self, program: Program, event: Any, context: Any) -> list[Any]:
        outcome, was_over = self._outcome, self._outcome.over
        del self._running[program]
        outcome.over |= context.is_shutdown
        outcome.ended(program, event.returncode)
        if self._running:
            stopping = outcome.over and not was_over and not context.is_shutdown
            return [
                EmitEvent(event=ShutdownProcess(process_matcher=matches_action(node)))
                for node in self._running.values()
                if stopping
            ]
        flights = getattr(context.locals, self._ALL)
        if any(flight._running for flight in flights):
            return []
        for flight in flights:
            if flight._outcome.status:
                raise FlightError(
                    flight._outcome.failure or "the flight was not safe and guaranteed"
                )
        return []
