import math

import numpy as np
import pytest

from rit_cbf.model.timers import SECOND
from rit_cbf.scenario import FaultKind, ScenarioError, flag_overrides, parse_scenario
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.section import all_keys


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("timers.dwel_time", 3, "unknown key 'timers.dwel_time'; did you mean 'dwell_time'?"),
        ("timers.dwel", 3, "did you mean 'dwell_time'?"),
        ("dwell_time", 3, "did you mean 'timers.dwell_time'?"),
        ("guidance.law", "planer", "guidance.law is 'planer'; did you mean 'planner'?"),
        ("duration", math.nan, "duration is nan; give a finite number"),
        ("chaser.offset.position.1", ".nan", "chaser.offset.position.1 is '.nan'; give a finite"),
        ("duration", "1e999", "give a finite number"),
        ("duration", True, "duration is True; give a time in s"),
        ("duration", "10 km", "'km' is not a unit of this key; give a time in s, or with a unit"),
        ("duration", "1,5 h", "write a decimal point, not a comma"),
        ("duration", "1:30", "duration is '1:30'"),
        ("duration", "40000 d", "the limit is 100000000 samples"),
        ("actuator.limit", "1 mm/s2", "give a speed"),
        ("constraints.keep_out.radius", -1, "constraints.keep_out.radius is -1; it must be at"),
        ("constraints.keepout.radius", 1, "did you mean 'keep_out'?"),
        ("constraints.5.radius", 1, "give an index from 0 to 1"),
        ("constraints.0.window", {"start": 5, "end": 5}, "must come after the start"),
        ("constraints.1", {"name": "keep_out", "kind": "approach_plane"}, "2 constraints are"),
        ("constraints.1", {"name": "b", "kind": "box"}, "constraints.b.half_widths is missing"),
        ("constraints", [], "constraints has 0 items"),
        ("seed", 1.5, "give a whole number"),
        ("seed.x", 1, "seed is"),
        ("format_version", 4, "format_version is 4, but this rit-cbf reads 3"),
        ("timers.dwell_time", 55, "Assumption 4 is broken"),
        ("timers.dwell_time", "measurement_interval - 1 h", "that is -3420 s"),
        ("timers.dwell_time", "measurment_interval", "tie it as in"),
        ("timers.input_delay", 7, "timers.input_delay is 7 s; it must be a multiple"),
        ("timers.min_measurement_interval", 200, "timers.min_measurement_interval is 200 s"),
        ("actuator.kind", "continuous", "timers.dwell_time is 30.0; it is for impulses"),
        ("chaser.offset.position", [0, 50, 0], "the start breaks the constraint 'keep_out'"),
        ("chaser.offset.position", [1, 5, 2, 5], "with decimal points and not commas"),
        ("target.elements.semi_major_axis", 6778, "target dips to a radius of 6.778 km"),
        ("target.elements.eccentricity", 0.2, "target dips to a radius of 5422.510 km"),
        ("dynamics.min_radius", "6800 km", "below dynamics.min_radius, 6800.000 km"),
        ("target", None, "target is missing"),
        ("target", {"point": [1, 2, 3], "tle": "x"}, "target has point and tle; give exactly one"),
        ("target", {"offset": {"frame": "orbit"}}, "cannot be an offset from itself"),
        ("faults", [{"kind": "measurement_late"}], "faults.0.duration is missing"),
    ],
)
def test_a_bad_value_is_refused_with_its_cause(refused, key, value, said):
    assert said in refused({key: value})


def test_no_value_of_any_key_gives_another_error(load):
    scenario = load()
    paths = [p for p, _ in all_keys(Settings) if not p.startswith(("constraints.", "faults."))]
    paths += [f"constraints.0.{name}" for name in scenario.document["constraints"][0]]
    outcomes = set()
    for path in paths:
        for value in (None, "none", "", "x", -1, 0, 1e-300, 1e24, [], [0, 0, 0], [[]], {}):
            try:
                scenario.with_overrides({path: value}, check_start=False)
                outcomes.add("accepted")
            except ScenarioError:
                outcomes.add("refused")
    assert outcomes == {"accepted", "refused"}


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("duration", "11.4 h", 41040),
        ("duration", "2days", 172800),
        ("station.position_limit", "0.01 km", 10),
        ("station.velocity_limit", "5 mm/s", 0.005),
        ("dynamics.disturbance_bound", "1e-5", 1e-5),
        ("dynamics.disturbance_bound", "3\xa0\u00b5m/s²", 3e-6),
        ("dynamics.mu", "398600.4418 km^3/s^2", 3.986004418e14),
        ("actuator.relative_error", "5%", 0.05),
        ("filter.decay_rate", "3.6 1/h", 1e-3),
        ("target.elements.inclination", "1 rad", math.degrees(1)),
    ],
)
def test_a_quantity_with_a_unit_equals_the_bare_number(load, key, text, value):
    assert load({key: text}).document == load({key: value}).document


def test_set_reaches_into_lists_by_name_and_index_and_takes_yaml(load):
    sets = [
        "constraints.keep_out.radius=0.2 km",
        "constraints.0.centre.2=5",
        "constraints.1={name: plane, kind: approach_plane}",
        "filter.enabled=off",
        "seed=1",
    ]
    scenario = load(flag_overrides(seed=0, duration="", sets=sets))
    assert scenario.document["constraints"][0]["radius"] == 200
    assert scenario.document["constraints"][0]["centre"] == [0, 0, 5]
    assert scenario.mission.constraint_names == ("keep_out", "plane")
    assert (scenario.seed, scenario.mission.filtered) == (0, False)


def test_set_needs_an_equals_sign():
    with pytest.raises(ScenarioError, match="give KEY=VALUE"):
        flag_overrides(sets=["seed"])


def test_an_override_of_another_form_of_orbit_replaces_the_first(load):
    first = load()
    state = first.initial_state + 1.0
    second = first.with_overrides(
        {"chaser.state.position": state[:3], "chaser.state.velocity": state[3:]}
    )
    assert np.array_equal(second.initial_state, state)
    assert "offset" in first.document["chaser"]


def test_a_timer_can_be_a_share_of_the_measurement_interval(load):
    scenario = load({"timers.min_measurement_interval": "50% * measurement_interval + 0.5 min"})
    assert parse_scenario(scenario.to_yaml()).timers.min_measurement_interval == 120 * SECOND


def test_an_unsafe_start_can_be_let_through(load):
    assert load({"chaser.offset.position": [0, 50, 0]}, check_start=False).mission.constraints


def test_faults_come_in_order_of_time_and_in_nanoseconds(load):
    faults = [
        {"kind": "clock_pauses", "time": "2 min", "duration": 0.5},
        {"kind": "command_lost", "time": 3, "count": 2},
    ]
    lost, pause = parse_scenario(load({"faults": faults}).to_yaml()).faults
    assert (lost.kind, lost.time, lost.count) == (FaultKind.COMMAND_LOST, 3 * SECOND, 2)
    assert (pause.time, pause.duration) == (120 * SECOND, SECOND // 2)


@pytest.mark.parametrize("name", ["null", "no", "1.10", 'a: "b" # c', "\\n [x], é\u2028"])
def test_any_name_survives_the_resolved_file(load, name):
    assert parse_scenario(load({"name": name}).to_yaml()).name == name


def test_the_earths_forces_need_the_earth(refused):
    said = refused({"dynamics.mu": 4.9e12, "plant.perturbations.drag": True})
    assert "plant.perturbations.drag is True; it needs dynamics.model gravity" in said
