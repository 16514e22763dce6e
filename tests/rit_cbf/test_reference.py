"""The observer and the barriers against the authors' own stored runs."""

import csv
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from rit_cbf.events import Measurement
from rit_cbf.model.dynamics import Gravity
from rit_cbf.model.timers import nanoseconds
from rit_cbf.observer.tracks import Firing, Observer
from rit_cbf.scenario import load_scenario
from rit_cbf.tubes import Ball
from rit_cbf.tubes.prediction import Predictor

REFERENCE = Path(__file__).parents[3] / "shared" / "reference"


@dataclass(frozen=True)
class AuthorsBall(Ball):
    """Our ball with their l_fr, and without our allowance for integration and rounding."""

    def along(self, arc):
        return super().along(replace(arc, lipschitz=2.35e-6, forcing=9.2e-6, rounding=(0.0, 0.0)))


@pytest.fixture(params=[120, 360])
def rows(request):
    path = REFERENCE / f"rendezvous_{request.param}.csv"
    if not path.exists():
        pytest.skip("the authors' stored runs are not beside this checkout")
    with path.open() as file:
        return list(csv.DictReader(file))


def state(row, prefix=""):
    rx, ry, vx, vy = (float(row[prefix + name]) for name in ("rx", "ry", "vx", "vy"))
    return np.array([rx, ry, 0.0, vx, vy, 0.0])


def observe(rows, mission):
    """Our estimate and radii for each row, from the rows' measurements and impulses."""
    observer, found = Observer(mission, Predictor(mission.dynamics, 9.2e-6)), []
    for row in rows:
        time = nanoseconds(float(row["t"]))
        if row["event"] == "measurement":
            bounds = float(row["rho_r"]), float(row["rho_v"])
            observer.add_fix(Measurement(time, state(row, "est_"), *bounds, time))
        belief = observer.tracks[0].belief(time)
        if row["event"] == "impulse":
            impulse = np.array([float(row["ux"]), float(row["uy"]), 0.0])
            error = mission.actuator.error(np.linalg.norm(impulse))
            observer.replace_firing(None, Firing(time, impulse, error))
            belief = belief.after_impulse(impulse, error)
        found.append([*belief.state, *belief.tube.radii])
    return np.array(found)


def test_the_observer_reproduces_the_estimate_and_the_bounds(rows):
    mission = load_scenario("rendezvous", {"actuator.report_tolerance": 0}).mission
    found = observe(rows, replace(mission, tube=AuthorsBall))
    assert np.abs(found[:, :6] - [state(row, "est_") for row in rows]).max() < 1e-3
    bounds = [[float(row["rho_r"]), float(row["rho_v"])] for row in rows]
    np.testing.assert_allclose(found[:, 6:], bounds, rtol=1e-9)


def test_the_allowance_for_integration_only_adds_micrometres(rows):
    mission = load_scenario("rendezvous").mission
    ours = observe(rows, replace(mission, tube=WithTheirConstant))[:, 6:]
    theirs = observe(rows, replace(mission, tube=AuthorsBall))[:, 6:]
    assert (ours >= theirs).all()
    assert (ours - theirs).max() < 1e-5


class WithTheirConstant(Ball):
    def along(self, arc):
        return super().along(replace(arc, lipschitz=2.35e-6))


def test_the_barriers_reproduce_the_stored_values(rows):
    times = np.array([float(row["t"]) for row in rows])
    states = np.array([state(row) for row in rows])
    constraints = load_scenario("rendezvous").mission.constraints
    ours = np.hstack([constraint.place(times).barrier(states)[0] for constraint in constraints])
    theirs = [[float(row[f"h{k}"]) for k in range(1, 8)] for row in rows]
    assert np.abs(ours - theirs).max() < 0.15


def test_the_derived_constant_at_their_least_radius_is_theirs():
    assert Gravity(3.986e14, 6.975e6).region_bounds[1] == pytest.approx(2.35e-6, rel=1e-3)
