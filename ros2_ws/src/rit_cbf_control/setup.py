"""The colcon build. pip uses the pyproject.toml at the top of the repository instead."""

from pathlib import Path
from runpy import run_path

from setuptools import find_packages, setup

NAME = "rit_cbf_control"
SOURCES = Path(__file__).resolve().parents[1]


def shared(folder: str, pattern: str) -> tuple[str, list[str]]:
    """Install a top-level folder through its link here: colcon mishandles paths with ``..``."""
    return f"share/{NAME}/{folder}", sorted(str(path) for path in Path(folder).glob(pattern))


setup(
    name=NAME,
    version=run_path(str(SOURCES / "rit_cbf/rit_cbf/version.py"))["__version__"],
    description="The controller node, with the launch files and scenarios.",
    license="Apache-2.0",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        shared("launch", "*.py"),
        shared("rviz", "*.rviz"),
        shared("scenarios", "*.*"),
    ],
    entry_points={"console_scripts": ["controller = rit_cbf_control.main:main"]},
    extras_require={"test": ["pytest"]},
    zip_safe=False,
)
