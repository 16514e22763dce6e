"""The messages are built when needed, once, and a failure names its remedy."""

import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from rit_cbf_tools import prerequisites, workspace

needs_rclpy = pytest.mark.skipif(
    importlib.util.find_spec("rclpy") is None, reason="rclpy is not installed"
)

ROUND_TRIP = """
import time
import rclpy
from rit_cbf_msgs.msg import {message} as Message

rclpy.init()
node = rclpy.create_node("round_trip")
received = []
node.create_subscription(Message, "round_trip", received.append, 1)
publisher = node.create_publisher(Message, "round_trip", 1)
deadline = time.monotonic() + 30
while not received and time.monotonic() < deadline:
    publisher.publish(Message(position_bound=2.5))
    rclpy.spin_once(node, timeout_sec=0.1)
print(received[0].position_bound)
"""


def start_python(code, environment, folder):
    isolation = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_DOMAIN_ID": str(1 + os.getpid() % 100),
    }
    return subprocess.Popen(
        [sys.executable, "-c", code],
        env={**environment, **isolation},
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    try:
        output, errors = process.communicate(timeout=300)
    finally:
        process.kill()
    assert process.returncode == 0, errors
    return output.strip(), errors


@pytest.fixture
def sources(tmp_path, monkeypatch):
    """A copy of the message package to edit, and an empty cache."""
    copy = Path(shutil.copytree(workspace.MESSAGE_SOURCES, tmp_path / "sources"))
    monkeypatch.setattr(workspace, "MESSAGE_SOURCES", copy)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return copy


@pytest.fixture
def stale_messages(tmp_path, monkeypatch):
    """Let the importable messages be ours, but built from other definitions."""
    package = tmp_path / "site" / "rit_cbf_msgs"
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / ".build-key").write_text("older")
    monkeypatch.syspath_prepend(package.parent)
    monkeypatch.delitem(sys.modules, "rit_cbf_msgs", raising=False)
    return package


def test_missing_rclpy_names_the_ros_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    with pytest.raises(workspace.WorkspaceError, match=r"rit-cbf\[ros\]"):
        workspace.ensure_messages()


def test_missing_build_tools_are_named_with_their_remedy(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    problems = "\n".join(prerequisites.missing_for_build())
    assert "apt install g++" in problems
    assert "apt install cmake" in problems


def test_another_processor_is_named(monkeypatch):
    monkeypatch.setattr("platform.machine", lambda: "aarch64")
    assert any("aarch64" in problem for problem in prerequisites.missing_for_wheels())


@pytest.mark.parametrize("core", ["core", "_core"])
def test_mending_changes_only_the_header_folders_and_only_once(tmp_path, core):
    export = tmp_path / "share/std_msgs/cmake/export_std_msgs__rosidl_generator_pyExport.cmake"
    export.parent.mkdir(parents=True)
    template = 'INCLUDES "{};{};${{_IMPORT_PREFIX}}/include"\nLIBRARIES "/usr/lib/libm.so"\n'
    original = template.format("/builder/include/python3.11", f"/builder/numpy/{core}/include")
    export.write_text(original)
    installer_cache = tmp_path / "hard-link"
    os.link(export, installer_cache)

    workspace.mend_cmake_exports(tmp_path)
    assert export.read_text() == template.format(sysconfig.get_path("include"), np.get_include())
    assert installer_cache.read_text() == original

    inode = export.stat().st_ino
    workspace.mend_cmake_exports(tmp_path)
    assert export.stat().st_ino == inode


@pytest.mark.ros
@needs_rclpy
class TestWithRos:
    def test_key_follows_the_definitions_and_not_their_place(self, sources, tmp_path):
        keys = [workspace.build_key(sources)]
        assert workspace.build_key(Path(shutil.copytree(sources, tmp_path / "moved"))) == keys[0]
        for definition in ("float64 a\n", "float64 b\n"):
            (sources / "msg/Probe.msg").write_text(definition)
            keys.append(workspace.build_key(sources))
        (sources / "msg/Probe.msg").rename(sources / "msg/Renamed.msg")
        keys.append(workspace.build_key(sources))
        assert len(set(keys)) == 4

    @pytest.mark.usefixtures("sources")
    def test_messages_of_the_users_own_build_are_left_alone(self, stale_messages, tmp_path):
        (stale_messages / ".build-key").unlink()
        assert workspace.ensure_messages() == dict(os.environ)
        assert not (tmp_path / "cache").exists()

    @pytest.mark.usefixtures("sources", "stale_messages")
    def test_unusable_cache_names_the_variable_that_moves_it(self, tmp_path):
        (tmp_path / "cache").write_text("a file, not a folder")
        with pytest.raises(workspace.WorkspaceError, match="XDG_CACHE_HOME"):
            workspace.ensure_messages()

    @pytest.mark.usefixtures("stale_messages")
    def test_failed_build_shows_the_cause(self, sources):
        (sources / "CMakeLists.txt").write_text('message(FATAL_ERROR "broken on purpose")\n')
        with pytest.raises(workspace.WorkspaceError, match="broken on purpose"):
            workspace.ensure_messages()

    def test_a_measurement_is_published_from_any_folder(self, tmp_path):
        code = ROUND_TRIP.format(message="Measurement")
        output, _ = finish(start_python(code, workspace.ensure_messages(), tmp_path))
        assert output == "2.5"

    @pytest.mark.slow
    def test_first_use_builds_once_for_all_processes(self, sources, stale_messages, tmp_path):
        shutil.rmtree(sources / "srv")
        shutil.rmtree(sources / "msg")
        (sources / "msg").mkdir()
        (sources / "msg/Probe.msg").write_text("float64 position_bound\n")
        round_trip = ROUND_TRIP.format(message="Probe")
        load = (
            "import pathlib, sys\n"
            "from rit_cbf_tools import workspace\n"
            f"sys.path.insert(0, {str(stale_messages.parent)!r})\n"
            f"workspace.MESSAGE_SOURCES = pathlib.Path({str(sources)!r})\n"
            "workspace.load_messages()\n"
        )

        rivals = [start_python(load + round_trip, os.environ, tmp_path) for _ in range(2)]
        results = [finish(rival) for rival in rivals]
        assert [output for output, _ in results] == ["2.5", "2.5"]
        assert sum("Building" in errors for _, errors in results) == 1

        output, _ = finish(start_python(round_trip, workspace.ensure_messages(), tmp_path))
        assert output == "2.5"
