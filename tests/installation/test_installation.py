"""The distribution, installed outside the checkout as a user would. Run: make test-installation"""

import json
import os
import shutil
import subprocess
import sys
import venv
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
HUNG_AFTER = 900
# What would let the checkout, its virtual environment or a sourced ROS 2 show through.
INHERITED = (
    "_ROS_WHEELS_BOOTSTRAP_COMPLETE",
    "AMENT_",
    "CMAKE_PREFIX_PATH",
    "COLCON_",
    "GIT_DIR",
    "GIT_INDEX_FILE",
    "GIT_WORK_TREE",
    "LD_LIBRARY_PATH",
    "PYTHONDONTWRITEBYTECODE",  # pip compiles nothing here, so each first import must.
    "PYTHONPATH",
    "ROS_DISTRO",
    "VIRTUAL_ENV",
)


def call(*command, folder, status=0, **variables):
    environment = {k: v for k, v in os.environ.items() if not k.startswith(INHERITED)}
    result = subprocess.run(
        command,
        cwd=folder,
        env={**environment, **variables},
        capture_output=True,
        text=True,
        timeout=HUNG_AFTER,
        check=False,
    )
    assert result.returncode == status, f"{command}\n{result.stdout}\n{result.stderr}"
    return result


@dataclass(frozen=True)
class User:
    """Someone with a virtual environment, a cache and a working folder of their own."""

    home: Path
    url: str

    def install(self, extras=""):
        pip = self.home / "venv/bin/pip", "install", "--no-compile", "-c", ROOT / "constraints.txt"
        call(*pip, f"rit-cbf{extras} @ {self.url}", folder=self.home)

    def run(self, program, *arguments, status=0):
        command = self.home / "venv/bin" / program, *arguments
        cache = str(self.home / "cache")
        return call(*command, folder=self.home, status=status, XDG_CACHE_HOME=cache)

    def fly(self, command):
        self.run("rit-cbf", command, "rendezvous", "--out", command)
        summary = json.loads((self.home / command / "summary.json").read_text())
        assert summary["safe"]
        assert summary["guaranteed"]
        return (self.home / command / "commands.csv").read_text()


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The work tree as a repository of one commit, so that uncommitted changes are tested too."""
    copy = tmp_path_factory.mktemp("repository")
    listed = call(
        "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", folder=ROOT
    )
    for name in filter(None, listed.stdout.split("\0")):
        if (ROOT / name).is_file() or (ROOT / name).is_symlink():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name, follow_symlinks=False)
    author = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for step in (["init"], ["add", "--all"], ["commit", "--message", "Copy the work tree"]):
        call("git", *author, *step, folder=copy, GIT_CONFIG_GLOBAL=os.devnull)
    return copy


@pytest.fixture(params=["wheel", "git"])
def user(request, repository, tmp_path):
    if request.param == "wheel":
        # This builds the wheel from the source archive, so it tests that archive too.
        call(sys.executable, "-m", "build", "--outdir", "dist", repository, folder=tmp_path)
        (wheel,) = tmp_path.glob("dist/rit_cbf-*.whl")
        url = wheel.as_uri()
    else:
        url = f"git+file://localhost{repository}"  # An old pip refuses a URL with no host.
    venv.create(tmp_path / "venv", with_pip=False, symlinks=True)
    call(tmp_path / "venv/bin/python", "-m", "ensurepip", "--default-pip", folder=tmp_path)
    yield User(tmp_path, url)
    shutil.rmtree(tmp_path / "venv")  # Hundreds of megabytes, which pytest would keep.


def test_it_simulates_without_ros_and_runs_once_the_extra_is_added(user):
    user.install()
    simulated = user.fly("simulate")
    assert "rit-cbf[ros]" in user.run("rit-cbf", "run", "rendezvous", status=2).stderr
    assert "guaranteed" in user.run("python", ROOT / "examples/own_loop.py").stdout
    (package,) = user.home.glob("venv/lib/python*/site-packages/rit_cbf")
    assert (package / "py.typed").is_file()
    bundled = {file.name for file in package.glob("scenarios/**/*.yaml")}
    assert bundled == {file.name for file in ROOT.glob("scenarios/**/*.yaml")}

    user.install("[ros]")
    assert user.fly("run") == simulated
    assert list(user.home.glob("cache/rit-cbf/messages-*"))
