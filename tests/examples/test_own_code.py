"""The examples of docs/api.md, as a user runs them, and the promises that their parts make."""

import re
import runpy
import sys
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from rit_cbf import load_scenario
from rit_cbf_tools.simulation import simulate
from worlds import directions

EXAMPLES = Path(__file__).parents[2] / "examples"
INSPECTION = EXAMPLES / "own_parts/inspection.yaml"


@pytest.fixture(scope="module")
def mission():
    return load_scenario(INSPECTION).mission


def test_the_users_loop_is_stopped_just_short_of_the_zone(capsys):
    variables = runpy.run_path(str(EXAMPLES / "own_loop.py"))
    assert capsys.readouterr().out.startswith("guaranteed")
    assert variables["corrected"] > 10
    assert 100.0 < variables["closest"] < 110.0


@pytest.mark.parametrize(
    ("tube", "escape"),
    [("tight", "off"), ("ball", "off"), pytest.param("tight", "auto", marks=pytest.mark.slow)],
)
def test_the_users_parts_fly_round_the_beam_against_the_adversary(tube, escape):
    changes = {"filter.tube": tube, "filter.escape": escape, "plant.disturbance": "adversarial"}
    summary = simulate(load_scenario(INSPECTION, changes))
    assert summary["safe"]
    assert summary["assured"] == (escape == "auto")
    assert summary["guaranteed"]
    assert summary["margins"]["beam"]["margin"] < 1.0
    assert summary["final_distance"] == pytest.approx(100.0, abs=5.0)


def test_without_the_filter_the_users_guidance_crosses_the_beam():
    summary = simulate(load_scenario(INSPECTION, {"filter.enabled": False, "duration": "5 min"}))
    assert summary["margins"]["beam"]["margin"] < -20.0


def test_the_beams_majorant_holds_on_the_edge_of_the_ball(mission):
    beam, rng, count = mission.constraints[0].barrier, np.random.default_rng(0), 10000
    states = rng.normal(size=(count, 1, 6)) * np.repeat([40.0, 0.5], 3)
    radii = rng.exponential(size=(count, 1, 2)) * [5.0, 0.3]
    errors = np.hstack((directions(rng, count), directions(rng, count)))[:, None]
    errors *= np.repeat(radii, 3, axis=-1)
    value, gradient, remainder = beam.majorant(states, radii, 20.0)
    actual = beam.majorant(states + errors, 0.0 * radii, 20.0).value
    assert (actual <= value + (gradient * errors).sum(axis=-1) + remainder + 1e-9).all()
    kappa = beam.majorant(states, 0.0 * radii, 0.0).value
    assert np.array_equal(kappa > 0.0, beam.violation(states) > 0.0)


def test_hills_bounds_hold_and_tell_when_the_region_is_left(mission):
    hill, rng = mission.dynamics, np.random.default_rng(1)
    path = np.array([[0.0, 0.0, 0.0], [900.0, 0.0, 0.0]])
    points = path[1] + 50.0 * directions(rng, 1000)
    field, slope = hill.local_bounds(path, 50.0, 1)
    assert np.linalg.norm(hill.acceleration(points), axis=1).max() <= field
    assert np.linalg.norm(hill.gradient(points), 2, axis=(1, 2)).max() <= slope
    assert field <= hill.region_bounds[0] < hill.local_bounds(path, 101.0, 1)[0]


@pytest.mark.parametrize("name", ["own_loop.py", "own_parts/parts.py"])
def test_an_example_imports_only_the_public_api(name):
    imported = re.findall(r"^(?:from|import) (\S+)", (EXAMPLES / name).read_text("utf-8"), re.M)
    assert {module for module in imported if module.startswith(("rit_", "orbit_"))} == {"rit_cbf"}


@dataclass(frozen=True)
class Balls:
    """A tube and its path in one, from only what the manual says of an arc."""

    radii: np.ndarray
    shaped = False

    @property
    def envelope(self):
        return self.radii

    def support(self, directions, span=slice(None)):
        lengths = np.linalg.norm(directions.reshape(*directions.shape[:-1], 2, 3), axis=-1)
        return (lengths * self.radii[span][..., None, :]).sum(axis=-1)

    def after_impulse(self, error):
        return Balls(self.radii + np.array([0.0, error]))

    def along(self, arc):
        return Balls(arc.grown(self.radii, arc.lipschitz))

    def at(self, index):
        return Balls(self.radii[index])


def test_a_tube_written_from_the_manual_flies_like_the_ball(monkeypatch):
    module = SimpleNamespace(tube=lambda *radii: Balls(np.array(radii)))
    monkeypatch.setitem(sys.modules, "own_tube", module)
    own, ball = (
        simulate(
            load_scenario(
                INSPECTION, {"filter.tube": tube, "filter.escape": "off", "duration": 300}
            )
        )
        for tube in ("own_tube:tube", "ball")
    )
    assert own["guaranteed"]
    assert own["delta_v"] == pytest.approx(ball["delta_v"], rel=1e-6)


def test_your_own_parts_fly_with_real_thrusters(monkeypatch):
    monkeypatch.setitem(
        sys.modules, "own_tube", SimpleNamespace(tube=lambda *r: Balls(np.array(r)))
    )
    thrusters = {"acceleration": 0.05, "minimum": 1e-3, "fixed_error": 1e-4, "timing_error": 0.1}
    changes = {
        "actuator": {"kind": "impulsive", "axis_limits": [0.1, 0.1, 0.1], **thrusters},
        "timers.dwell_time": 4,
        "filter.tube": "own_tube:tube",
        "filter.escape": "off",
        "duration": 60,
    }
    summary = simulate(load_scenario(INSPECTION, changes))
    assert summary["guaranteed"]
    assert summary["delta_v"] > 0.0
