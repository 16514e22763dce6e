"""The colcon build. pip uses the pyproject.toml at the top of the repository instead."""

from pathlib import Path
from runpy import run_path

from setuptools import find_packages, setup

NAME = "rit_cbf"
SOURCES = Path(__file__).resolve().parents[1]

setup(
    name=NAME,
    version=run_path(str(SOURCES / "rit_cbf/rit_cbf/version.py"))["__version__"],
    description="The safety filter and the scenario model, free of ROS.",
    license="Apache-2.0",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed", "scenarios/*", "scenarios/fleets/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    zip_safe=False,
)
