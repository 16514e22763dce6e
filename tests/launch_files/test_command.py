"""`ros2 launch` as a user runs it: a parent's nodes, Ctrl-C, use_sim_time and recording twice."""

import os
import re
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from rit_cbf_control.graph.domain import on_loopback, private_domain

# Not `launch`: from the top of the repository, that is our own folder.
pytest.importorskip("launch_ros", reason="needs ROS 2's launch tools, which PyPI lacks")

TABLE = Path(__file__).resolve().parents[2] / "examples/testbed/table.yaml"
PATIENCE = 180.0

# Its own process outlives the flight only if launch is not shut down, and says so.
PARENT = """
import sys
from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import ExecuteProcess, GroupAction, IncludeLaunchDescription
from launch_ros.actions import PushRosNamespace, SetParameter

WAIT = "import os, time\\nwhile not os.path.exists('go'): time.sleep(0.05)\\nprint('outlived')"

def generate_launch_description():
    file = get_package_share_path("rit_cbf_control") / "launch" / {file!r}
    included = IncludeLaunchDescription(str(file), launch_arguments={arguments!r}.items())
    return LaunchDescription([
        SetParameter("use_sim_time", True),
        GroupAction([PushRosNamespace("lab"), included]),
        ExecuteProcess(cmd=[sys.executable, "-c", WAIT], name="own", output="screen"),
    ])
"""

THREE = """
from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription

def generate_launch_description():
    file = str(get_package_share_path("rit_cbf_control") / "launch" / "rendezvous.launch.py")
    first = {"scenario": "stationkeeping", "seed": "3", "tube": "tight", "namespace": "a"}
    return LaunchDescription([
        IncludeLaunchDescription(file, launch_arguments=arguments.items())
        for arguments in (first, {"namespace": "b"}, {"namespace": "c"})
    ])
"""


class Launch:
    def __init__(self, process, log):
        self.process, self._log = process, log

    @property
    def output(self):
        return self._log.read_text()

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert self.process.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def says(self, text):
        self.until(lambda: text in self.output)

    def ctrl_c(self):
        os.killpg(self.process.pid, signal.SIGINT)
        return self.process.wait(PATIENCE)


@contextmanager
def launched(folder, *words):
    log = folder / "launch.txt"
    with private_domain() as domain, log.open("w") as stream:
        environment = on_loopback(os.environ, domain)
        environment |= {"ROS_LOG_DIR": str(folder), "PYTHONUNBUFFERED": "1"}
        process = subprocess.Popen(
            ["ros2", "launch", *map(str, words)],
            cwd=folder,
            env=environment,
            stdout=stream,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            # A background job hands on an ignored SIGINT.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        try:
            yield Launch(process, log)
        finally:
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
            print(log.read_text())


def parent(folder, file, **arguments):
    path = folder / "parent.launch.py"
    path.write_text(PARENT.format(file=file, arguments={k: str(v) for k, v in arguments.items()}))
    return path


def test_an_unsafe_included_flight_fails_launch_but_spares_the_parents_nodes(tmp_path):
    unsafe = {"scenario": TABLE, "duration": 8, "set": "filter.enabled=false", "namespace": "one"}
    file = parent(tmp_path, "rendezvous.launch.py", out="run", record=True, **unsafe)
    with launched(tmp_path, file) as launch:
        launch.says("the flight was not safe and guaranteed")
        (tmp_path / "go").touch()
        assert launch.process.wait(PATIENCE) == 1
    assert "] outlived" in launch.output
    assert "has died" not in launch.output
    assert "/lab/one/status" in (tmp_path / "run/bag/metadata.yaml").read_text()


def test_the_command_lines_argument_is_back_after_an_include_has_overwritten_it(tmp_path):
    file = tmp_path / "three.launch.py"
    file.write_text(THREE)
    with launched(tmp_path, file, "seed:=5") as launch:
        launch.says("namespace:=c")
    assert re.findall(r"flying scenario:=(\w+) seed:=(\d) (tube)?", launch.output) == [
        ("stationkeeping", "3", "tube"),
        ("rendezvous", "5", ""),
        ("rendezvous", "5", ""),
    ]


def test_ctrl_c_is_an_interruption(tmp_path):
    words = f"scenario:={TABLE}", "duration:=1 d", "out:=run", "record:=true"
    table = tmp_path / "run/trajectory.csv"
    with launched(tmp_path, "rit_cbf_control", "rendezvous.launch.py", *words) as launch:
        launch.until(lambda: table.exists() and table.read_text().count("\n") > 20)
        assert launch.ctrl_c() == 1
    assert "the flight was interrupted" in launch.output
    assert "has died" not in launch.output
    assert "not safe" not in launch.output


def test_a_parents_use_sim_time_puts_the_controller_on_clock(tmp_path):
    with launched(tmp_path, parent(tmp_path, "hil.launch.py", scenario=TABLE)) as launch:
        launch.says("waiting for /clock")


def test_a_testbeds_recording_is_replaced_and_judged(tmp_path):
    words = "rit_cbf_control", "hil.launch.py", f"scenario:={TABLE}", "out:=run", "record:=true"
    for _ in range(2):
        origin = f"origin:={time.time():.0f}"
        with launched(tmp_path, *words, origin, "force:=true", "use_sim_time:=false") as launch:
            launch.says("no guarantee (no_measurement)")
            assert launch.ctrl_c() == 0
        assert "table: safety not judged (no truth), NOT guaranteed" in launch.output
        assert (tmp_path / "run/bag/metadata.yaml").exists()
