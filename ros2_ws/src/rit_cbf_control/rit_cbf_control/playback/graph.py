"""The graph of a replay over DDS: the controller node and the player. No ROS here."""

import argparse
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from rit_cbf.events import Change
from rit_cbf.scenario import Scenario
from rit_cbf_control.graph.description import CONTROLLER, Process, Program, parameter_arguments
from rit_cbf_recording.bags.recording import Recording, instant
from rit_cbf_recording.errors import InputError
from rit_cbf_recording.playback.request import add_request_arguments, recordings_from, scenario_for
from rit_cbf_ros.clock import ClockMode

PLAYER = Program("player", "rit_cbf_control.playback.main", records=True)

NAMESPACE = "/replay"
"""Never the recorded one, where a real actuator may be listening."""


@dataclass(frozen=True, eq=False)
class Playback:
    """A recording that the controller node can follow, with the flags that named it."""

    args: argparse.Namespace
    recording: Recording
    scenario: Scenario


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message.replace("argument --", "the argument "))


def read_playback(words: Sequence[str]) -> Playback:
    """Read what these words of `rit-cbf replay` name.

    Raises:
        InputError, ScenarioError: it cannot be read, or only `rit-cbf replay` can follow it.
    """
    parser = _Parser(add_help=False)
    add_request_arguments(parser)
    args = parser.parse_args(words)
    recording, *others = recordings_from(args)
    if others:
        sources = "; ".join(each.source for each in (recording, *others))
        raise InputError(f"the bag holds several spacecraft ({sources}); name one's namespace")
    scenario, *later = (scenario_for(life, recording, args) for life in recording.lives)
    obstacles = [
        f"it lacks {step.gap} before {instant(step.decision.time)}"
        for life in recording.lives
        for step in life.steps
        if step.gap
    ]
    if any(each.settings != scenario.settings for each in later):
        obstacles.append("its controllers flew different scenarios")
    if not all(life.restarted for life in recording.lives[1:]):
        obstacles.append("it holds several flights")
    events = (each for life in recording.lives for step in life.steps for each in step.events)
    if any(isinstance(each, Change) for each in events):
        obstacles.append("its constraints change in flight, which no ROS message carries yet")
    if scenario.membership:
        obstacles.append("it is one of a fleet, whose messages ROS does not carry yet")
    if obstacles:
        raise InputError(
            f"{recording.source} cannot be played over DDS: {obstacles[0]}. Use `rit-cbf replay`"
        )
    return Playback(args, recording, scenario)


def replay_graph(words: Sequence[str], scratch: Path, rate: float = 0.0) -> list[Process]:
    """The two processes. `rate` is in mission seconds per second; zero is as fast as can be."""
    playback = read_playback(words)
    # The other faults are in the recording already, or would strike the replay's own nodes.
    faults = playback.scenario.settings.faults
    kept = [fault for fault in faults if fault.kind.startswith("guidance_")]
    scenario = playback.scenario.with_overrides({"faults": kept}, check_start=False)
    file = scratch / "scenario.yaml"
    file.write_text(scenario.to_yaml(), encoding="utf-8")
    shared = {"scenario": str(file), "clock": ClockMode.LOCKSTEP.value, "supervisor": os.getpid()}
    lives = playback.recording.lives
    own: dict[Program, dict[str, object]] = {
        CONTROLLER: {
            "peers": [PLAYER.role],
            "first": not lives[0].restarted,
            "incarnations": " ".join(str(life.incarnation) for life in lives),
        },
        PLAYER: {"request": list(words), "rate": rate},
    }
    return [
        Process(program, ("-r", f"__ns:={NAMESPACE}", *parameter_arguments(shared | values)))
        for program, values in own.items()
    ]
