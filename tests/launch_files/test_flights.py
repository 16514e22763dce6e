"""launch_testing: two included flights fly side by side, and leak no argument.

launch_test tests/launch_files/test_flights.py
"""

import json
import os
import tempfile
import unittest
from contextlib import ExitStack
from pathlib import Path

import pytest

# Not `launch`: from the top of the repository, that is our own folder.
pytest.importorskip("launch_ros", reason="needs ROS 2's launch tools, which PyPI lacks")

import launch_testing
import launch_testing.markers
from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.substitutions import LaunchConfiguration

from orbit_sim.plant import Plant
from rit_cbf.scenario import load_scenario
from rit_cbf_control.graph.domain import on_loopback, private_domain
from rit_cbf_recording.run_folder import RunWriter

DURATIONS = {"rendezvous": "600 s", "stationkeeping": "12 h"}
PATIENCE = 180.0
"""Seconds after which a test counts as hung. launch_testing would allow a start only 15."""


def fly_here(scenario, folder):
    """The loop of `simulate`, whose package a workspace for the controller need not hold."""
    plant, controller, writer = Plant(scenario), scenario.controller(), RunWriter(scenario, folder)
    for time in range(0, plant.last_sample + 1, scenario.timers.sample_period):
        for event in plant.advance(time):
            controller.handle(event)
        decision = controller.step(time)
        if decision.command:
            plant.submit(decision.command)
        writer.sample(decision, plant.truth(), 0.0)
    writer.finish(plant.verdict())


@pytest.mark.launch_test
@launch_testing.ready_to_test_action_timeout(PATIENCE)
@launch_testing.markers.keep_alive
def generate_test_description():
    held = ExitStack()
    os.environ.update(on_loopback({}, held.enter_context(private_domain())))
    out = Path(held.enter_context(tempfile.TemporaryDirectory()))
    flights, left = [], {}
    for name, duration in DURATIONS.items():
        file = get_package_share_path("rit_cbf_control") / "launch" / f"{name}.launch.py"
        arguments = {"duration": duration, "namespace": name, "out": str(out / name)}
        if name == "rendezvous":  # Both flights are to get our seed, and only this one the rest.
            arguments |= {
                "seed": LaunchConfiguration("seed"),
                "record": "true",
                "set": "name=first",
            }
        flights.append(IncludeLaunchDescription(str(file), launch_arguments=arguments.items()))
    seed = DeclareLaunchArgument("seed", default_value="3")
    look = OpaqueFunction(function=lambda context: left.update(context.launch_configurations))
    description = LaunchDescription([seed, *flights, look, launch_testing.actions.ReadyToTest()])
    return description, {"out": out, "held": held, "left": left}


class TestFlight(unittest.TestCase):
    def test_each_prints_its_verdict_and_stops_its_nodes(self, proc_output, proc_info):
        for name in "first", "stationkeeping":
            proc_output.assertWaitFor(
                f"{name}: safe and guaranteed", stream="stdout", timeout=PATIENCE
            )
        assert len(proc_info.processes()) == 7
        for process in proc_info.processes():
            proc_info.assertWaitForShutdown(process, timeout=PATIENCE)

    def test_only_the_arguments_that_we_gave_are_left(self, left):
        assert {"duration", "out", "seed"} <= left.keys()
        assert not {"scenario", "clock", "force"} & left.keys()


@launch_testing.post_shutdown_test()
class TestResults(unittest.TestCase):
    def test_every_process_ended_well(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)

    def test_the_commands_are_those_of_simulate(self, out):
        for name, duration in DURATIONS.items():
            fly_here(load_scenario(name, {"duration": duration, "seed": 3}), out / f"{name}-again")
            flown, again = (out / folder / "commands.csv" for folder in (name, f"{name}-again"))
            assert flown.read_text() == again.read_text()
            assert json.loads((out / name / "summary.json").read_text())["guaranteed"]

    def test_only_the_recorded_flight_has_a_bag(self, out):
        assert [(out / name / "bag").exists() for name in DURATIONS] == [True, False]
