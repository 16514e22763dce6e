import numpy as np
import pytest

from rit_cbf.model.anchors import FixedPoints
from rit_cbf.scenario import ScenarioError, parse_scenario

TABLE = """
duration: 60
dynamics: {model: double_integrator, disturbance_bound: 1 mm/s2}
chaser: {point: [0.5, 0, 0]}
actuator: {kind: continuous, limit: 5 cm/s2}
timers: {sample_period: 100 ms, measurement_interval: 2}
station: {position_limit: 2 mm, velocity_limit: 1 mm/s}
constraints:
  - {name: table, kind: box, half_widths: [1, 2, 3]}
  - {name: post, kind: keep_out_sphere, radius: 0.1, orbit: {point: [0.5, 1, 0]}}
  - name: puck
    kind: keep_out_sphere
    radius: 0.1
    orbit: {state: {position: [0.5, -1, 0], velocity: [0, -0.01, 0]}}
"""


def zone(name, along, **keys):
    orbit = {"offset": {"frame": "orbit", "position": [0, along, 0]}}
    return {"name": name, "kind": "keep_out_sphere", "radius": 10, "orbit": orbit, **keys}


def margins(scenario, time=0.0):
    state, times = scenario.initial_state[None], np.array([time])
    rows = [-c.place(times).violation(state)[0] for c in scenario.mission.constraints]
    return dict(zip(scenario.mission.row_names, np.concatenate(rows), strict=True))


def test_a_table_needs_no_orbit_and_its_target_stands_still():
    scenario = parse_scenario(TABLE)
    assert isinstance(scenario.mission.target, FixedPoints)
    found = margins(scenario, 50.0)
    assert [found[name] for name in ("face_1", "face_4", "post", "puck")] == pytest.approx(
        [0.5, 1.5, 0.9, 1.4]
    )


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        ({"constraints.table.frame": "orbit"}, "target is not on an orbit"),
        ({"constraints.3": {"name": "p", "kind": "approach_plane"}}, "needs a target on a closed"),
        ({"target.elements.semi_major_axis": 7e6}, "a double integrator has no orbits"),
        ({"constraints.post.name": "face_2"}, "a face has that name"),
        ({"constraints.3": {"name": "p", "kind": "passive_safety", "of": "p", "time": 1}}, "post"),
    ],
)
def test_what_makes_no_sense_on_a_table_is_refused(overrides, said):
    with pytest.raises(ScenarioError, match=said):
        parse_scenario(TABLE, overrides)


def test_only_zones_that_are_alike_share_a_constraint(load):
    zones = [
        zone("a", 100),
        zone("b", 200, lookahead=9),
        zone("c", 300, uncertainty=5),
        zone("d", 400, window={"end": 60}),
        zone("e", 500, frame="orbit"),
    ]
    scenario = load({"constraints": zones})
    assert [c.names for c in scenario.mission.constraints] == [("a", "c"), ("b",), ("d",), ("e",)]
    assert [c.lookahead for c in scenario.mission.constraints] == [0, 9, 0, 0]
    assert scenario.mission.constraints[2].window == (-np.inf, 60)
    expected = {"a": 2090.5, "b": 2190.5, "c": 2285.5, "d": 2390.5, "e": 2490.5}
    assert margins(scenario) == pytest.approx(expected)


def test_a_thousand_zones_are_one_constraint(load):
    scenario = load({"constraints": [zone(f"z{n}", 30 * n) for n in range(1000)]})
    (constraint,) = parse_scenario(scenario.to_yaml()).mission.constraints
    assert len(constraint.names) == 1000


def test_too_many_zones_are_refused(refused):
    assert "the limits are 0 and 10000" in refused({"constraints": [zone("z", 0)] * 10_001})


def test_a_zone_that_dips_below_the_least_radius_is_refused_by_name(refused):
    falling = zone("low", 0, orbit={"offset": {"frame": "orbit", "velocity": [0, -50, 0]}})
    said = refused({"constraints.1": falling, "dynamics.min_radius": "6700 km"})
    assert "constraints.low.orbit dips to" in said


def test_passive_safety_copies_one_zone_of_a_group(load):
    drift = {"name": "drift", "kind": "passive_safety", "of": "b", "time": "1 min"}
    scenario = load({"constraints": [zone("a", 100), zone("b", 200), drift]})
    assert [c.drift_time for c in scenario.mission.constraints] == [0, 60]
    assert margins(scenario)["drift"] == pytest.approx(margins(scenario)["b"])


def test_a_centre_moves_an_inscribed_icosahedron():
    shape = {"name": "s", "kind": "icosahedron", "size": 10, "inscribed": True}
    scenario = parse_scenario(TABLE, {"constraints": [{**shape, "centre": [0.5, 0, 0]}]})
    assert list(margins(scenario).values()) == pytest.approx([7.9465447] * 20)


def test_the_approach_plane_can_face_either_way(load):
    plane = {"name": "p", "kind": "approach_plane", "side": "ahead", "distance": 100}
    scenario = load({"constraints": [plane], "chaser.offset.position": [0, 300, 0]})
    assert margins(scenario)["p"] == pytest.approx(200)
