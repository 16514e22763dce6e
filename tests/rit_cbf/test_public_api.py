"""The names that users may rely on."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import orbit_sim
import rit_cbf

MANUAL = Path(__file__).parents[2] / "docs/api.md"


def test_each_name_is_at_run_time_what_a_type_checker_takes_it_for():
    source = ast.parse(Path(rit_cbf.__file__).read_text(encoding="utf-8"))
    declared = {
        alias.name: getattr(importlib.import_module(node.module), alias.name)
        for node in ast.walk(source)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("rit_cbf.")
        for alias in node.names
        if node.module != "rit_cbf.moved"
    }
    assert declared == {name: getattr(rit_cbf, name) for name in dir(rit_cbf)}


def test_the_manual_names_every_public_name():
    manual = MANUAL.read_text(encoding="utf-8")
    names = *rit_cbf.__all__, *orbit_sim.__all__
    missing = [n for n in names if f"`{n}`" not in manual and f"`{n}(" not in manual]
    assert missing == []


def test_the_manuals_loop_steps_the_simulator_to_its_end():
    section = MANUAL.read_text(encoding="utf-8").partition("## Step the simulator")[2]
    variables = {}
    exec(section.partition("```python")[2].partition("```")[0], variables)
    verdict, plant = variables["verdict"], variables["plant"]
    assert isinstance(verdict, orbit_sim.Verdict)
    assert (verdict.safe, verdict.complete) == (True, True)
    assert (
        variables["scenario"].mission.orbit_frame(plant.time).from_inertial(plant.truth().state)[4]
        > 0.1
    )
    with pytest.raises(ValueError, match="its last sample, at 5 s"):
        plant.step()


def test_a_private_name_is_not_offered():
    with pytest.raises(AttributeError, match="SafetyFilter"):
        _ = rit_cbf.SafetyFilter


def test_importing_the_package_loads_no_numerical_library():
    code = "import sys, rit_cbf; print(sorted({'numpy', 'scipy', 'osqp'} & set(sys.modules)))"
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert result.stdout.strip() == "[]"
