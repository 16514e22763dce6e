import pickle

import numpy as np
import pytest

from rit_cbf.scenario import ScenarioError, load_scenario, parse_scenario

OWN = '''
"""Quotes ", a tab\t, a backslash \\\\ and é must survive the copy."""
from dataclasses import dataclass

import numpy as np

from rit_cbf.constraints.barriers import HalfSpaces
from rit_cbf.model.dynamics import Gravity
from rit_cbf.tubes import Ball


def ceiling(height):
    return HalfSpaces([[0, 0, 1]], [height])


def planet(mu):
    return Gravity(mu, 6e6)


def wide(position, velocity, factor):
    return Ball(factor * position, factor * velocity)


@dataclass
class Push:
    mission: object
    settings: object

    def propose(self, situation):
        return np.array(self.settings.options["push"])
'''
NAMES = {
    "constraints.1": {
        "name": "roof",
        "kind": "custom",
        "barrier": "own.py:ceiling",
        "options": {"height": 5000},
    },
    "dynamics.model": "own.py:planet",
    "dynamics.options.mu": 4e14,
    "filter": {"tube": "own.py:wide", "options": {"factor": 2}},
    "guidance": {"law": "own.py:Push", "options": {"push": [1e-5, 0, 0], "label": "1e-5"}},
}


def test_the_resolved_scenario_carries_the_users_file(load, folder):
    (folder / "own.py").write_text(OWN, encoding="utf-8")
    text = load(NAMES).to_yaml()
    (folder / "own.py").unlink()
    scenario = pickle.loads(pickle.dumps(parse_scenario(text)))
    assert scenario.document["code"] == {"own.py": OWN}
    assert scenario.mission.constraints[1].barrier.offsets == [5000]
    assert scenario.mission.dynamics.mu == 4e14
    assert scenario.mission.tube(1.0, 2.0).radii == (2, 4)
    assert np.array_equal(scenario.make_guidance().propose(None), [1e-5, 0, 0])
    assert scenario.guidance_settings.options["label"] == "1e-5"


def test_a_module_can_be_named(load):
    speed = {"name": "s", "kind": "custom", "barrier": "rit_cbf.constraints.barriers:SpeedLimit"}
    scenario = load({"constraints.1": {**speed, "options": {"base_speed": 9}}})
    assert scenario.mission.constraints[1].barrier.base_speed == 9


def test_with_plugins_refused_the_users_code_never_runs(load, folder):
    witness = folder / "ran"
    (folder / "own.py").write_text(f"open({str(witness)!r}, 'w').close()\n{OWN}", encoding="utf-8")
    (folder / "run.yaml").write_text(load(NAMES, plugins=False).to_yaml(), encoding="utf-8")
    scenario = load_scenario(folder / "run.yaml", plugins=False).with_overrides({"seed": 3})
    assert len(scenario.plugins) == 4
    with pytest.raises(ScenarioError, match="own code, which is not run here"):
        scenario.controller()
    assert not witness.exists()
    load_scenario(folder / "run.yaml")
    assert witness.exists()


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("def law(:", "SyntaxError"),
        ("other = 1", "has no attribute 'law'"),
        ("raise SystemExit(3)", "SystemExit"),
        ("law = 1", "name a class or a function"),
        ("def law(): ...", "calling it raised TypeError"),
        ("def law(mission, settings): return 1", "is not a Guidance; it lacks propose"),
    ],
)
def test_faulty_code_is_refused_with_its_cause(refused, folder, source, said):
    (folder / "own.py").write_text(source)
    assert said in refused({"guidance.law": "own.py:law"})


def test_a_missing_file_or_module_is_named(refused):
    assert "guidance.law: 'gone.py': no such file" in refused({"guidance.law": "gone.py:law"})
    assert "No module named 'gone'" in refused({"guidance.law": "gone:law"})
