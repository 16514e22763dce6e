"""Body fixes, held against the real body at every sample."""

import re

import numpy as np
import pytest

from orbit_sim.plant import Plant
from rit_cbf.events import BodyFix
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import block_norms
from rit_cbf.model.timers import SECOND
from rit_cbf_tools.simulation import simulate


def tracked(position=50, velocity=0.2, interval=300, **keys):
    entry = {"interval": interval, "position_limit": position, "velocity_limit": velocity}
    return {"tracking": [{"body": "target"} | entry | keys]}


def burn(delta_v, time, **keys):
    burns = [{"time": time, "duration": 7.5, "frame": "inertial", "delta_v": delta_v}]
    return {"plant.bodies": [{"body": "target", "burns": burns} | keys]}


REAL = {
    "duration": 1200,
    "timers.sample_period": 5,
    "plant.perturbations": {"drag": True, "area_to_mass": 2.0},
}


def flown(scenario):
    """Each fix with its errors (samples, 2) from its time on, and the verdict."""
    plant, fixes, states = Plant(scenario), [], []
    times = np.arange(0, plant.last_sample + 1, scenario.timers.sample_period)
    for time in times.tolist():
        fixes += [event for event in plant.advance(time) if isinstance(event, BodyFix)]
        states.append(plant.truth().bodies["target"])
    errors = []
    for fix in fixes:
        later = times >= fix.time
        path = Ephemeris(scenario.mission.dynamics, fix.state)
        apart = path.states((times[later] - fix.time) / SECOND)[:, 0] - np.array(states)[later]
        errors.append((fix, block_norms(apart), times[later] <= fix.next_time))
    return errors, plant.verdict()


def shares(errors):
    """How much of its bounds each fix used, but for the last, which outlasts the flight."""
    return np.array(
        [
            (apart[held] / (fix.position_bound, fix.velocity_bound)).max()
            for fix, apart, held in errors
        ]
    )[:-1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("errors", "least"), [("random", 0.3), ("adversarial", 0.99)])
def test_a_fix_is_honest_for_its_interval_and_uses_its_room(orbit, seed, errors, least):
    changes = {"seed": seed, "plant.disturbance": errors} | burn([0.03, 0, 0.02], 420.3)
    errors, verdict = flown(orbit(REAL | tracked() | changes))
    assert [fix.time // SECOND for fix, _, _ in errors] == [0, 300, 600, 900, 1200]
    assert {(fix.position_bound, fix.velocity_bound) for fix, _, _ in errors} == {(50, 0.2)}
    assert least < shares(errors).min() <= shares(errors).max() <= 1
    assert verdict.broken_premise is None


def test_the_error_leaves_room_for_the_drift(orbit):
    drift = {"drift": {"position": 70, "velocity": 0.2}}
    changes = {"plant.disturbance": "adversarial", "plant.perturbations.area_to_mass": 0.3}
    errors, verdict = flown(orbit(REAL | tracked(**drift) | changes))
    assert 69 < max(apart[:, 0].max() for _, apart, _ in errors) <= 70
    assert verdict.broken_premise is None


def test_a_drift_that_is_exceeded_is_a_broken_premise(orbit):
    changes = REAL | tracked(drift={"position": 60, "velocity": 1}) | burn([0.12, 0, 0], 290)
    errors, verdict = flown(orbit(changes))
    assert shares(errors).max() <= 1
    assert "target was beyond its drift, 60 m" in verdict.broken_premise


def test_a_fix_is_fitted_where_the_true_state_would_not_do(table):
    # From the true state the target ends 23 m off, and a straight line passes within 8 m of it.
    changes = tracked(10, 1, interval=100) | burn([0.5, 0, 0], 50) | {"plant.disturbance": "none"}
    errors, verdict = flown(table(changes))
    assert errors[0][0].position_bound == 10
    assert 0.5 < shares(errors)[0] <= 1
    assert verdict.broken_premise is None


def test_limits_that_no_fix_keeps_are_named_with_the_error_of_a_fitted_one(table):
    changes = tracked(5, 1, interval=100) | burn([0.5, 0, 0], 50) | {"plant.disturbance": "none"}
    _, verdict = flown(table(changes))
    true, fitted = map(float, re.findall(r"by (\S+) m and", verdict.broken_premise))
    assert 5 < fitted < 8 < 20 < true


def test_a_body_beyond_its_limits_gets_true_bounds_and_the_flight_lapses(orbit):
    scenario = orbit(REAL | tracked() | burn([2, 0, 0], 420) | {"dynamics.disturbance_bound": 1e-3})
    errors, verdict = flown(scenario)
    assert [fix.position_bound > 50 for fix, _, _ in errors] == [False, True, False, False, False]
    assert 0.99 < shares(errors)[1] <= 1
    assert "beyond its tracking limits" in verdict.broken_premise
    lapses = [(lapse["start"], lapse["reason"]) for lapse in simulate(scenario)["lapses"]]
    assert lapses == [(300, "body_overdue"), (600, "body_inconsistent")]


def test_a_burn_after_the_flight_breaks_the_chain_that_passive_safety_rests_on(table):
    zone = {"name": "zone", "kind": "keep_in_sphere", "radius": 1e4}
    passive = {"name": "drift", "kind": "passive_safety", "of": "zone", "time": 200}
    changes = tracked(1, 0.1, interval=20) | burn([1, 0, 0], 250)
    assert flown(table(changes | {"constraints": [zone]}))[1].broken_premise is None
    assert "limits" in flown(table(changes | {"constraints": [zone, passive]}))[1].broken_premise


def test_fixes_may_come_sooner_than_they_expire(table):
    changes = tracked(interval=50) | {"plant.bodies": [{"body": "target", "fix_interval": 40}]}
    spans = [
        (fix.time // SECOND, fix.next_time // SECOND) for fix, _, _ in flown(table(changes))[0]
    ]
    assert spans == [(0, 50), (40, 90), (80, 130)]


@pytest.mark.parametrize(
    ("kind", "reason"),
    [("body_fix_dropped", "body_overdue"), ("body_fix_disjoint", "body_inconsistent")],
)
def test_a_faulty_fix_is_a_named_lapse_that_ends(table, kind, reason):
    faults = {"faults": [{"kind": kind, "time": 15}]}
    lapse = simulate(table(tracked(1, 0.01, interval=20) | faults))["lapses"][0]
    assert (lapse["start"], lapse["reason"]) == (20, reason)
    assert lapse["end"] <= 60
