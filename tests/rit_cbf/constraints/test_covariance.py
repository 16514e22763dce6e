import numpy as np
import pytest

from rit_cbf.constraints.covariance import covariance_zone
from rit_cbf.model.arrays import unit
from rit_cbf.scenario import ScenarioError, load_scenario

KEYS = {"name": "zone", "kind": "keep_out_covariance", "radius": 20, "centre": [0, 900, 0]}
NEEDLE = [[5001, 4999, 0], [4999, 5001, 0], [0, 0, 9]]


@pytest.mark.parametrize("seed", range(8))
def test_the_zone_holds_the_ellipsoid_with_its_ball_and_touches_it_where_asked(seed):
    draw = np.random.default_rng(seed)
    root = draw.normal(size=(3, 3)) * 10.0 ** draw.uniform(-1, 5, 3)
    centre, towards = draw.normal(size=(2, 3))
    zone, axes = covariance_zone(root @ root.T, 20.0, 5.0, centre, towards)
    normals = unit(np.vstack((towards, draw.normal(size=(2000, 3)) @ np.linalg.inv(root))))
    normals = np.vstack((normals, unit(draw.normal(size=(2000, 3)))))
    edge = centre + unit(normals @ root) @ root.T + 25.0 * normals
    depths = zone.violation(np.pad(edge @ axes.T, ((0, 0), (0, 3)))[:, None])[:, 0]
    assert depths.min() > -1e-6
    assert depths[0] == pytest.approx(0.0, abs=1e-2)


@pytest.mark.parametrize("frame", ["inertial", "orbit"])
def test_a_scenario_states_the_covariance_in_the_axes_of_its_frame(frame):
    def placed(**keys):
        scenario = load_scenario("rendezvous", {"constraints": [KEYS | keys | {"frame": frame}]})
        return scenario.mission.constraints[0].place(np.array([500.0]))

    zone, plain = placed(covariance=NEEDLE, sigmas=3), placed(kind="keep_out_sphere")
    thin = unit(np.array([1.0, -1.0, 0.0]))
    offset = (KEYS["centre"] + (3 * 2**0.5 + 20 + 7) * thin) @ plain.frame.axes[0]
    state = zone.anchors.states[0] + np.append(offset, np.zeros(3))
    assert zone.violation(state) == pytest.approx(-7)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({}, "needs exactly one of covariance and orbit.cdm"),
        ({"covariance": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, "correlation beyond 1"),
        ({"covariance": [[0, 0, 0]] * 3}, "zero, which stands for unknown"),
        ({"covariance": NEEDLE, "sigmas": 3, "probability": 0.01}, "only one of sigmas"),
    ],
)
def test_a_zone_with_no_sound_covariance_is_refused(keys, said):
    with pytest.raises(ScenarioError, match=said):
        load_scenario("rendezvous", {"constraints": [KEYS | keys]})
