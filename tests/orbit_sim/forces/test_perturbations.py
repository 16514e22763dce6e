import numpy as np
import pytest

from orbit_sim.plant import Plant
from orbit_sim.surveys.unmodelled import estimate_unmodelled
from rit_cbf.model.dynamics import EARTH_J2, EARTH_MU
from rit_cbf.scenario import ScenarioError

ALL = {"drag": True, "solar_pressure": True, "sun": True, "moon": True}


@pytest.mark.parametrize("errors", ["random", "adversarial"])
def test_the_push_takes_only_what_the_forces_leave_of_the_bound(orbit, fly, errors):
    plant = {"disturbance": errors, "perturbations": ALL}
    verdict = fly(orbit({"plant": plant, "dynamics.disturbance_bound": 1e-5}))[2]
    assert verdict.disturbance_covered
    assert 0.8e-5 < verdict.peak_disturbance <= 1e-5


def test_forces_beyond_the_bound_are_applied_and_reported(orbit, fly):
    scenario = orbit({"plant.perturbations": ALL, "dynamics.disturbance_bound": 1e-7})
    verdict = fly(scenario)[2]
    assert (verdict.disturbance_covered, verdict.uncovered_time) == (False, 0)
    assert verdict.peak_disturbance == pytest.approx(estimate_unmodelled(scenario).simulated, 0.01)


def test_drag_takes_energy_all_the_way_round(orbit, fly):
    states = fly(orbit({"plant.perturbations.drag": True}))[0]
    energy = 0.5 * (states[:, 3:] ** 2).sum(1) - EARTH_MU / np.linalg.norm(states[:, :3], axis=1)
    assert (np.diff(energy) < 0).all()


def test_j2_moves_the_truth_once_whether_or_not_the_model_has_it(orbit, fly):
    start = {"state": {"position": [6.9e6, 0, 0], "velocity": [0, 5000, 5750]}}
    changes = {"chaser": start, "plant.perturbations.j2": True}
    left_out, modelled = fly(orbit(changes)), fly(orbit(changes | {"dynamics.j2": EARTH_J2}))
    assert left_out[0][-1] == pytest.approx(modelled[0][-1], abs=0.05)
    assert (left_out[2].disturbance_covered, modelled[2].disturbance_covered) == (False, True)


def test_the_earths_forces_are_refused_elsewhere(table):
    with pytest.raises(ScenarioError, match=r"plant\.perturbations"):
        Plant(table({"plant.perturbations.drag": True}))
