"""Build ``rit_cbf_msgs`` and make it importable, however ROS 2 was installed.

* In a sourced colcon workspace the messages exist already, and nothing is done.
* ``make setup`` runs this module, which builds the workspace inside the virtual environment and
  links the messages to where Python and the dynamic loader already look.
* After a plain ``pip install`` the messages are built on first use, into the user's cache.
"""

import argparse
import ctypes
import fcntl
import hashlib
import importlib.metadata
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rit_cbf_ros.topics import MESSAGE_SOURCES
from rit_cbf_tools.prerequisites import missing_for_build

_MESSAGES = "rit_cbf_msgs"
# Written into the generated Python package last of all, so it also marks a finished build.
_STAMP = ".build-key"
_LOG_LINES_SHOWN = 25


class WorkspaceError(RuntimeError):
    """ROS 2 or the messages cannot be set up. The text names the cause and the remedy."""


def ensure_messages() -> dict[str, str]:
    """Return the whole environment for a node process, building the messages if need be.

    Raises:
        WorkspaceError: rclpy or a build tool is missing, or the build failed.
    """
    environment = dict(os.environ)
    prefix = _cached_messages()
    if prefix is not None:
        _prepend(environment, "AMENT_PREFIX_PATH", prefix)
        _prepend(environment, "LD_LIBRARY_PATH", prefix / "lib")
        _prepend(environment, "PYTHONPATH", _python_package(prefix).parent)
    return environment


def load_messages() -> None:
    """Make ``rit_cbf_msgs`` usable in this process. Call it before importing the package.

    Raises:
        WorkspaceError: as for :func:`ensure_messages`.
    """
    prefix = _cached_messages()
    if prefix is None:
        return
    # The loader's search path is fixed at start-up, but a library that is already loaded is found
    # by its name. Each must come after those it links to.
    order = ("generator_c", "typesupport_*cpp", "typesupport_*c", "generator_py")
    for kind in order:
        for library in sorted(prefix.glob(f"lib/lib{_MESSAGES}__rosidl_{kind}.so")):
            ctypes.CDLL(str(library))
    sys.path.insert(0, str(_python_package(prefix).parent))


def build_workspace(sources: Path) -> Path:
    """Build every package under ``sources`` and link the messages into this virtual environment.

    The output stays inside the environment, so it never mixes with a plain ``colcon build``
    against another ROS 2. Returns colcon's install folder.
    """
    if sys.prefix == sys.base_prefix:
        raise WorkspaceError("The workspace is built only in a virtual environment: make setup")
    output = Path(sys.prefix, "workspace")
    prefix = output / "install" / _MESSAGES
    key = build_key(sources / _MESSAGES)
    with _locked(output):
        # An incremental build would keep the generated code of a message that was removed.
        if not any(_read_stamp(package) == key for package in _python_packages(prefix)):
            shutil.rmtree(output / "build" / _MESSAGES, ignore_errors=True)
            shutil.rmtree(prefix, ignore_errors=True)
        _colcon_build(sources, output, "--symlink-install")
        package = _python_package(prefix)
        (package / _STAMP).write_text(key)
        _link(Path(sysconfig.get_path("platlib"), _MESSAGES), package)
        for library in prefix.glob("lib/*.so"):
            _link(Path(sys.prefix, "lib", library.name), library)
    return output / "install"


def build_key(sources: Path) -> str:
    """Hash the message package together with all that its binaries are compiled against."""
    rclpy = _find_rclpy()
    try:
        rclpy_version = importlib.metadata.version("rclpy")
    except importlib.metadata.PackageNotFoundError:
        rclpy_version = None
    platform = (sysconfig.get_config_var("SOABI"), np.__version__, str(rclpy), rclpy_version)
    files = [sources / "CMakeLists.txt", sources / "package.xml", *sources.glob("msg/*.msg")]
    files += sources.glob("srv/*.srv")
    contents = sorted((file.name, file.read_bytes()) for file in files)
    return hashlib.sha256(repr((platform, contents)).encode()).hexdigest()[:16]


def mend_cmake_exports(prefix: Path) -> None:
    """Point the message wheels under ``prefix`` at this machine's Python and NumPy headers.

    They name the folders of the machine that built them, and CMake refuses a missing folder.
    """
    for export in prefix.glob("share/*/cmake/export_*__rosidl_generator_pyExport.cmake"):
        text = export.read_text()
        mended = re.sub(r'(?<=[";])/[^";\n]*/numpy/_?core/include', _numpy_headers, text)
        mended = re.sub(r'(?<=[";])/[^";\n]*/include/python3[^";/\n]*', _python_headers, mended)
        if mended != text:
            # Some installers hard-link files to their cache, so write a new one.
            draft = export.with_suffix(f".{os.getpid()}.tmp")
            draft.write_text(mended)
            draft.replace(export)


def _numpy_headers(_: re.Match[str]) -> str:
    return np.get_include()


def _python_headers(_: re.Match[str]) -> str:
    return sysconfig.get_path("include")


def _cached_messages() -> Path | None:
    """Return the prefix of a build in the cache, or None if the importable messages will do."""
    key = build_key(MESSAGE_SOURCES)
    importable = _find_package(_MESSAGES)
    # Without a stamp, the package comes from the user's own colcon build.
    if importable is not None and _read_stamp(importable) in (None, key):
        return None
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute()
    output = cache / "rit-cbf" / f"messages-{key}"
    prefix = output / "install" / _MESSAGES
    try:
        with _locked(output):
            if not any(_read_stamp(package) == key for package in _python_packages(prefix)):
                print(f"Building the ROS 2 messages, once, in {output}", file=sys.stderr)
                shutil.rmtree(output / "build", ignore_errors=True)
                _colcon_build(MESSAGE_SOURCES, output)
                (_python_package(prefix) / _STAMP).write_text(key)
                shutil.rmtree(output / "build")
    except OSError as error:
        raise WorkspaceError(
            f"Cannot build the messages in {output}: {error}. "
            "Set XDG_CACHE_HOME to a folder that you can write to."
        ) from error
    return prefix


def _colcon_build(sources: Path, output: Path, *options: str) -> None:
    problems = missing_for_build()
    if _find_package("colcon") is None:
        problems.append("colcon is missing. Install the `ros` extra: pip install 'rit-cbf[ros]'")
    if problems:
        raise WorkspaceError("\n".join(["Cannot build the ROS 2 messages.", *problems]))

    environment = dict(os.environ)
    prefix = Path(sys.prefix)
    if _find_package("ros_wheels_bootstrapper") and _find_rclpy().is_relative_to(prefix):
        try:
            mend_cmake_exports(prefix)
        except OSError as error:
            raise WorkspaceError(
                f"Cannot mend the ROS 2 wheels in {prefix}: {error}. "
                "Install rit-cbf in a virtual environment that you can write to."
            ) from error
        _prepend(environment, "AMENT_PREFIX_PATH", prefix)
        _prepend(environment, "CMAKE_PREFIX_PATH", prefix)
        _prepend(environment, "PATH", prefix / "bin")
    # An outer make's flags would stop colcon from building in parallel.
    environment.pop("MAKEFLAGS", None)

    command = [sys.executable, "-m", "colcon", "--log-base", os.devnull, "build", *options]
    command += ["--base-paths", str(sources.resolve())]
    command += ["--cmake-args", "-DBUILD_TESTING=OFF", f"-DPython3_EXECUTABLE={sys.executable}"]
    log = output / "build.log"
    with log.open("w") as stream:
        result = subprocess.run(
            command,
            cwd=output,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=stream,
            stderr=subprocess.STDOUT,
            check=False,
        )
    if result.returncode != 0:
        tail = log.read_text(errors="replace").splitlines()[-_LOG_LINES_SHOWN:]
        raise WorkspaceError("\n".join([f"colcon failed. The end of {log}:", *tail]))


def _find_rclpy() -> Path:
    rclpy = _find_package("rclpy")
    if rclpy is None:
        raise WorkspaceError(
            "This needs ROS 2, and rclpy is missing. Source a ROS 2 installation, "
            "or install the `ros` extra: pip install 'rit-cbf[ros]'"
        )
    return rclpy


def _find_package(name: str) -> Path | None:
    """Locate a package without importing it. A bare folder of that name does not count."""
    spec = importlib.util.find_spec(name)
    return Path(spec.origin).parent if spec and spec.origin else None


def _python_packages(prefix: Path) -> list[Path]:
    # Debian's Python installs under local/ and dist-packages.
    return sorted(prefix.glob(f"**/python3*/*-packages/{_MESSAGES}"))


def _python_package(prefix: Path) -> Path:
    packages = _python_packages(prefix)
    if not packages:
        raise WorkspaceError(
            f"colcon built no Python messages in {prefix}. Install rosidl_generator_py, "
            "which the `ros` extra includes."
        )
    return packages[0]


def _read_stamp(package: Path) -> str | None:
    stamp = package / _STAMP
    return stamp.read_text() if stamp.is_file() else None


def _prepend(environment: dict[str, str], name: str, folder: Path) -> None:
    environment[name] = os.pathsep.join(filter(None, [str(folder), environment.get(name)]))


def _link(link: Path, target: Path) -> None:
    link.unlink(missing_ok=True)
    link.symlink_to(target)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Create ``folder`` and keep other builders out. The lock dies with its process."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / ".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def main() -> int:
    """Build the workspace for ``make setup``."""
    parser = argparse.ArgumentParser(description=main.__doc__)
    parser.add_argument("sources", type=Path, help="the folder that holds the colcon packages")
    try:
        build_workspace(parser.parse_args().sources)
    except WorkspaceError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
