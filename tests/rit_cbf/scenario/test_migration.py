"""format_2.yaml and format_3.yaml stand for the run folders that users hold: never change them."""

from pathlib import Path

import numpy as np
import pytest

from rit_cbf.scenario import load_scenario

HERE = Path(__file__).parent


def reaches(scenario):
    """The semi-axes of the zone, with its uncertainty."""
    barrier = scenario.mission.constraints[0].barrier
    return barrier.semi_axes[0] * (1.0 + barrier.uncertainty[0] / barrier.semi_axes.min())


def test_a_conjunction_of_format_2_stays_the_sphere_that_was_resolved():
    stored = load_scenario(HERE / "format_2.yaml")
    written = load_scenario(HERE / "files/operators/pass.yaml", {"format_version": 2})
    for scenario in stored, written:
        assert scenario.mission.constraints[0].window == (2940, 3060)
        assert reaches(scenario) == pytest.approx([50 + 4 * 30] * 3, abs=1)
    assert reaches(written) == pytest.approx(reaches(stored), abs=1e-3)


def test_a_conjunction_of_format_3_stays_the_ellipsoid_that_was_resolved():
    scenario = load_scenario(HERE / "format_3.yaml")
    zone = scenario.mission.constraints[0]
    assert zone.window == (2940, 3060)
    assert (reaches(scenario) >= 50 + 4 * np.array([10, 10, 30])).all()
    assert reaches(scenario) == pytest.approx([90, 90, 170], rel=0.15)
    closest = np.array([3000.0])
    assert zone.place(closest).violation(scenario.mission.target.states(closest)[0]) > 60.0
