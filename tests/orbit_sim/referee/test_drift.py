"""Passive safety, against cases that were once missed and against brute force."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from orbit_sim.plant import Plant
from rit_cbf.model.timers import SECOND


def passive(time, **zone):
    return [
        {"name": "zone", "kind": "keep_out_sphere"} | zone,
        {"name": "drift", "kind": "passive_safety", "of": "zone", "time": time},
    ]


def test_a_drift_from_apogee_is_followed_through_perigee(orbit, fly):
    changes = {
        "duration": 6000,
        "timers.sample_period": 100,
        "target.elements": {"semi_major_axis": 7e7, "eccentricity": 0.9, "true_anomaly": 180},
        "chaser.offset.position": [0, -4680, 0],
        "constraints": passive(90_000, radius=255, frame="orbit"),
    }
    assert fly(orbit(changes))[2].approaches[1].margin == pytest.approx(-7.65, abs=0.01)


def test_a_hold_that_sweeps_the_drift_across_a_zone_is_seen(table, fly, command):
    changes = {
        "duration": 10,
        "timers.sample_period": 10,
        "actuator.kind": "continuous",
        "chaser.state": {"position": [-100, -30, 0], "velocity": [1, 0, 0]},
        "constraints": passive(200, radius=20),
    }
    drift = fly(table(changes), [command(0, [0, 0.06, 0])])[2].approaches[1]
    # The drift from s meets the centre at 100 s if 0.06 (100 s - s² / 2) = 30.
    assert (drift.margin, drift.time) == pytest.approx((-20, 100 - np.sqrt(9000)), abs=1e-3)


def straight_drifts(start, thrusts, zone, time, window):
    """The least distance from a moving point, exact along each of 40,000 drifts."""
    least, state, held = np.inf, start - zone, np.linspace(0.0, 10.0, 10_001)[:, None]
    for index, thrust in enumerate(thrusts):
        position = state[:3] + held * state[3:] + 0.5 * held**2 * thrust
        velocity, origin = state[3:] + held * thrust, 10.0 * index + held[:, 0]
        early, late = np.maximum(window[0] - origin, 0), np.minimum(window[1] - origin, time)
        nearest = -(position * velocity).sum(axis=1) / (velocity**2).sum(axis=1)
        distances = np.linalg.norm(position + nearest.clip(early, late)[:, None] * velocity, axis=1)
        least = min(least, distances[early <= late].min(initial=np.inf))
        state = np.append(position[-1], velocity[-1])
    return least


@pytest.mark.parametrize("seed", range(40))
def test_random_holds_windows_and_zones_match_brute_force(table, fly, command, seed):
    random = np.random.default_rng(seed)
    start = random.normal(size=6) * np.repeat([60.0, 1.0], 3)
    thrusts, time = random.normal(size=(4, 3)) * 0.15, random.choice([3.0, 27.0, 200.0])
    speed = random.normal(size=3) * random.choice([0.0, 1.0, 3000.0])
    zone = np.append(-random.uniform(0, 40 + time) * speed, speed)
    window = (-1.0, 1e4) if seed % 2 else tuple(np.sort(random.uniform(0, 40 + time, 2)).round(2))
    keys = {
        "radius": 20,
        "orbit": {"state": {"position": zone[:3], "velocity": zone[3:]}},
        "window": {"start": window[0], "end": window[1]},
    }
    changes = {
        "duration": 40,
        "timers.sample_period": 10,
        "actuator.kind": "continuous",
        "chaser.state": {"position": start[:3], "velocity": start[3:]},
        "constraints": passive(time, **keys),
    }
    commands = [command(10 * index, thrust) for index, thrust in enumerate(thrusts)]
    margin = fly(table(changes), commands)[2].approaches[1].margin
    expected = straight_drifts(start, thrusts, zone, time, window) - 20
    assert margin == pytest.approx(expected, rel=2e-5, abs=2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_thrust_on_a_random_eccentric_orbit_matches_brute_force(orbit, fly, command, seed):
    random = np.random.default_rng(seed)
    eccentricity = random.uniform(0.0, 0.8)
    elements = {
        "semi_major_axis": 7e6 / (1 - eccentricity),
        "eccentricity": eccentricity,
        "true_anomaly": random.uniform(-130, -60),
    }
    changes = {
        "duration": 240,
        "timers.sample_period": 120,
        "actuator.kind": "continuous",
        "target.elements": elements,
        "chaser.offset.position": random.normal(size=3) * 300,
        "constraints": passive(5000, radius=50, frame="orbit"),
    }
    scenario = orbit(changes)
    mission, start = scenario.mission, scenario.initial_state
    # Thrust towards the target swings the drifts past it.
    thrust = (scenario.body_states["target"] - start)[:3] * 2e-6 + random.normal(size=3) * 1e-4
    margin = fly(scenario, [command(0, thrust), command(120, thrust)])[2].approaches[1].margin

    def paths(states, times, push=0.0):
        def slope(_, flat):
            rows = flat.reshape(-1, 6)
            return np.hstack(
                (rows[:, 3:], mission.dynamics.acceleration(rows[:, :3]) + push)
            ).ravel()

        found = solve_ivp(slope, (0, times[-1]), np.ravel(states), "DOP853", times, rtol=1e-13)
        return found.y.T.reshape(len(times), -1, 6)

    origins, elapsed = np.linspace(0, 240, 241), np.linspace(0, 5000, 2501)
    chasers, targets = paths(start, origins, thrust)[:, 0], mission.target.states(origins)[:, 0]
    drifts = paths([chasers, targets], elapsed).reshape(len(elapsed), 2, -1, 6)
    expected = np.linalg.norm((drifts[:, 0] - drifts[:, 1])[..., :3], axis=2).min() - 50
    assert expected - 0.05 < margin < expected + 2e-3


@pytest.mark.parametrize("speed", [0.0, 2.0])
def test_beside_a_real_target_a_drift_goes_where_a_longer_flight_does(orbit, fly, command, speed):
    pytest.importorskip("brahe")
    changes = {
        "station.relative": True,
        "chaser.offset": {"frame": "orbit", "position": [-40, -1500, 0]},
        "constraints": [
            {"name": "zone", "kind": "keep_in_sphere", "radius": 1000, "frame": "orbit"},
            passive(2400)[1],
        ],
        "plant.perturbations": {"gravity_degree": 20, "drag": True, "area_to_mass": 0.2},
        "plant.bodies": [{"body": "target", "area_to_mass": 0.01}],
    }
    burn = [command(150, np.multiply(speed, orbit().initial_state[3:]) / 7600)]
    drift = fly(orbit(changes | {"duration": 300}), burn)[2].approaches[1]
    longer = changes | {"duration": 2700, "constraints": changes["constraints"][:1]}
    assert drift.margin == pytest.approx(fly(orbit(longer), burn)[2].approaches[0].margin, abs=0.02)


def test_a_verdict_at_the_start_judges_the_drift_from_there(table):
    start = {"position": [-100, 5, 0], "velocity": [1, 0, 0]}
    plant = Plant(table({"chaser.state": start, "constraints": passive(200, radius=20)}))
    assert plant.verdict().approaches[1].margin == pytest.approx(-15, rel=1e-4)
    plant.advance(SECOND)
    assert not plant.verdict().safe
