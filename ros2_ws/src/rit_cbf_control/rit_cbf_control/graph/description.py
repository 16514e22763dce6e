"""Which processes make up a flight, and with which parameters. No ROS here."""

import argparse
import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import yaml

from orbit_sim.ticks import clock_origin, require_own_clock
from rit_cbf.scenario import Scenario
from rit_cbf.scenario.scope import require_conjunctions_flown, require_point
from rit_cbf_control.graph.flags import add_output_arguments, add_scenario_arguments, scenario_from
from rit_cbf_recording.bags.folder import prepare_recording
from rit_cbf_recording.errors import InputError
from rit_cbf_recording.run_folder import prepare_folder
from rit_cbf_ros.clock import ClockMode, check_clock, parse_origin
from rit_cbf_ros.process import NodeError


@dataclass(frozen=True)
class Program:
    """A node, which `python -m` starts from its module.

    Attributes:
        role: the node's name, and its name among its peers.
        records: it ends by itself once it has written the whole flight.
    """

    role: str
    module: str
    records: bool = False


CONTROLLER = Program("controller", "rit_cbf_control.main")
PLANT = Program("plant", "orbit_sim.main")
RECORDER = Program("recorder", "rit_cbf_recording.nodes.main", records=True)

NODE_ENVIRONMENT = {"PYTHONSAFEPATH": "1"}
"""Keeps the files of the working folder from shadowing modules."""

BAG_RECORDERS = (Program("bag_recorder", "rit_cbf_recording.bags.main", records=True),)
"""What `record` adds to a graph."""


@dataclass(frozen=True)
class Process:
    """A program with what follows `--ros-args` on its command line."""

    program: Program
    ros_arguments: tuple[str, ...]


def add_graph_arguments(parser: argparse.ArgumentParser, clock: ClockMode) -> None:
    """The flags that describe a graph. `clock` is the default."""
    add_scenario_arguments(parser)
    add_output_arguments(parser)
    add = parser.add_argument
    add(
        "--clock",
        choices=[mode.value for mode in ClockMode],
        default=clock.value,
        help=f"lockstep (as fast as it can), wall, or an external /clock; by default {clock.value}",
    )
    add("--time-scale", metavar="X", type=float, default=1.0, help="mission seconds per second")
    add("--namespace", metavar="NAME", default="", help="the ROS namespace of this spacecraft")
    add("--params-file", metavar="FILE", type=Path, help="ROS parameters, such as QoS overrides")


def simulated_graph(args: argparse.Namespace, scratch: Path, *, record: bool) -> list[Process]:
    """The controller, the simulator and the recorders. This makes the run folder.

    `scratch` is a folder that lasts as long as the flight.

    Raises:
        InputError, ScenarioError: the flags describe no flight. Nothing is written then.
    """
    scenario = require_point(scenario_from(args), "ROS 2")
    require_conjunctions_flown(scenario)
    shared = _shared_arguments(args, scenario, scratch)
    if args.clock == ClockMode.LOCKSTEP:
        clock_origin(scenario)
    else:
        require_own_clock(scenario)
    folder = prepare_folder(args.out, scenario.name, force=args.force)
    programs = CONTROLLER, PLANT, RECORDER, *BAG_RECORDERS * record
    return _processes(programs, shared, folder, {"first": True, "stop_at_end": True})


def controller_graph(args: argparse.Namespace, scratch: Path, *, record: bool) -> list[Process]:
    """The controller for a plant of the user's own; `args` also holds `origin` and `first`.

    With no `clock`, the nodes choose theirs by `use_sim_time`, wherever that is set.
    """
    scenario = require_point(scenario_from(args), "ROS 2")
    shared = _shared_arguments(args, scenario, scratch)
    if args.origin:
        try:
            parse_origin(args.origin)
        except NodeError as error:
            raise InputError(str(error)) from error
    if args.out and not record:
        raise InputError("out is given, but nothing would be written there; add record:=true")
    folder = prepare_recording(args.out, scenario.name, force=args.force) if record else None
    programs = CONTROLLER, *BAG_RECORDERS * record
    return _processes(programs, shared, folder, {"first": args.first, "origin": args.origin})


def _processes(
    programs: tuple[Program, ...],
    shared: list[str],
    folder: Path | None,
    for_controller: Mapping[str, object],
) -> list[Process]:
    processes = []
    for program in programs:
        # An empty list has no type in ROS, and the nodes skip an empty name.
        peers = [other.role for other in programs if other is not program] or [""]
        own: dict[str, object] = {"peers": peers, "supervisor": os.getpid()}
        own |= for_controller if program is CONTROLLER else {}
        own |= {"out": str(folder)} if program.records else {}
        processes.append(Process(program, (*shared, *parameter_arguments(own))))
    return processes


def _shared_arguments(args: argparse.Namespace, scenario: Scenario, scratch: Path) -> list[str]:
    try:
        check_clock(args.clock or ClockMode.WALL, args.time_scale, scenario)
    except NodeError as error:
        raise InputError(str(error)) from error
    arguments = []
    if namespace := args.namespace.strip("/"):
        if not re.fullmatch(r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*", namespace, re.ASCII):
            raise InputError(
                f"the namespace is {args.namespace!r}; give letters, digits and _, "
                "not starting with a digit, as in chaser_1"
            )
        arguments += ["-r", f"__ns:=/{namespace}"]
    if args.params_file:
        _check_parameter_file(args.params_file)
        arguments += ["--params-file", str(args.params_file)]
    # Every node reads this one copy, whatever becomes of the user's files meanwhile.
    resolved = scratch / "scenario.yaml"
    resolved.write_text(scenario.to_yaml(), encoding="utf-8")
    values = {"scenario": str(resolved), "clock": args.clock, "time_scale": args.time_scale}
    values["use_sim_time"] = vars(args).get("use_sim_time")
    given = {name: value for name, value in values.items() if value is not None}
    return arguments + parameter_arguments(given)


def _check_parameter_file(path: Path) -> None:
    try:
        usable = "ros__parameters" in repr(yaml.safe_load(path.read_bytes()))
    except OSError as error:
        raise InputError(f"cannot read the parameter file {path}: {error.strerror}") from error
    except yaml.YAMLError as error:
        raise InputError(f"the parameter file {path} is not YAML: {error}") from error
    if not usable:
        raise InputError(f"{path} holds no ros__parameters; start it with `/**: ros__parameters:`")


def parameter_arguments(values: Mapping[str, object]) -> list[str]:
    """Parameters for a command line. ROS reads each value as YAML, so text is quoted."""
    pairs = (f"{name}:={json.dumps(value, ensure_ascii=False)}" for name, value in values.items())
    return [word for pair in pairs for word in ("-p", pair)]
