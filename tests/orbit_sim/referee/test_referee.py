import math
import tracemalloc

import numpy as np
import pytest

from orbit_sim.plant import Plant
from rit_cbf.model.timers import SECOND


def pebble(miss, **keys):
    """A zone of 1 cm that crosses the origin's path at 7 km/s, at 3.3337 s."""
    state = {"position": [-7000 * 3.3337, miss, 0], "velocity": [7000, 0, 0]}
    zone = {"name": "pebble", "kind": "keep_out_sphere", "radius": 0.01, "orbit": {"state": state}}
    return {"constraints": [zone | keys], "duration": 10}


@pytest.mark.parametrize("miss", [0.0, 0.00999, 0.01001, 5.0])
def test_a_small_fast_zone_is_seen_between_samples(table, fly, miss):
    _, _, verdict = fly(table(pebble(miss)))
    assert verdict.safe == (miss > 0.01)
    assert verdict.approaches[0].margin == pytest.approx(miss - 0.01, rel=1e-5, abs=2e-9)
    assert verdict.approaches[0].time == pytest.approx(3.3337, abs=1e-5)


@pytest.mark.parametrize(
    ("start", "end", "margin"), [(3.3, 3.4, -0.01), (3.3338, 9, 0.69), (0, 3.3336, 0.69)]
)
def test_a_window_counts_to_the_instant(table, fly, start, end, margin):
    _, _, verdict = fly(table(pebble(0.0, window={"start": start, "end": end})))
    assert verdict.approaches[0].margin == pytest.approx(margin, rel=1e-4)


def test_an_excursion_within_one_hold_of_thrust_is_seen(table, fly, command):
    start = {"position": [999.9, 0, 0], "velocity": [1, 0, 0]}
    scenario = table({"actuator.kind": "continuous", "chaser.state": start})
    states, _, verdict = fly(scenario, [command(0, [-3, 0, 0])])
    assert states[:, 0].max() < 1000
    assert verdict.approaches[0].margin == pytest.approx(0.1 - 1 / 6, rel=1e-5)
    assert verdict.approaches[0].barrier == pytest.approx(0.9)


def test_a_speed_that_lasts_from_one_impulse_to_the_next_is_seen(table, fly, command):
    scenario = table({"constraints": [{"name": "slow", "kind": "speed_limit", "base_speed": 1}]})
    (approach,) = fly(scenario, [command(5, [0, 3, 0]), command(6, [0, -3, 0])])[2].approaches
    assert (approach.margin, approach.unit) == (pytest.approx(-2), "m/s")


SHAPES = [
    {"kind": "keep_out_ellipsoid", "semi_axes": [30, 80, 50], "centre": [100, 0, 40]},
    {"kind": "keep_in_sphere", "radius": 700},
    {"kind": "box", "half_widths": [500, 900, 300]},
    {"kind": "approach_cone", "axis": [0, -1, 0], "half_angle": 30, "apex": [0, 3000, 0]},
    {"kind": "speed_limit", "base_speed": 1, "slope": 1e-4},
]


@pytest.mark.parametrize("frame", ["inertial", "orbit"])
def test_margins_match_a_dense_sampling_for_every_shape(orbit, fly, frame):
    changes = {
        "chaser.offset": {"frame": "orbit", "position": [0, -400, 0], "velocity": [-0.3, 0, 0.2]},
        "constraints": [{"name": shape["kind"], "frame": frame} | shape for shape in SHAPES],
    }
    verdict = fly(orbit(changes))[2]
    dense = orbit(changes | {"timers.sample_period": 0.5})
    states, mission = fly(dense)[0], dense.mission
    times = 0.5 * np.arange(len(states))
    rows = np.hstack([each.place(times).violation(states) for each in mission.constraints])
    margins = [approach.margin for approach in verdict.approaches]
    assert margins == pytest.approx(-mission.worst_by_name(rows).max(axis=0), rel=2e-5)


def passive(time):
    zone = {"name": "station", "kind": "keep_out_sphere", "radius": 50}
    return [zone, {"name": "drift", "kind": "passive_safety", "of": "station", "time": time}]


@pytest.mark.parametrize(("time", "margin"), [(20, 30), (60, -10)])
def test_a_burn_that_is_undone_still_counts_for_passive_safety(table, fly, command, time, margin):
    scenario = table({"chaser.state.position": [-101, 0, 0], "constraints": passive(time)})
    verdict = fly(scenario, [command(40, [1, 0, 0]), command(41, [-1, 0, 0])])[2]
    station, drift = verdict.approaches
    assert station.margin == pytest.approx(50)
    assert (drift.margin, drift.time) == (pytest.approx(margin), 41)
    assert verdict.safe == (margin > 0)


@pytest.mark.parametrize(("until", "margin"), [(39.5, 51), (40.25, -9.25), (50, -10)])
def test_a_drift_counts_in_full_if_it_begins_in_time(table, fly, command, until, margin):
    changes = {"chaser.state.position": [-101, 0, 0], "constraints": passive(60)}
    changes |= {"constraints.station.window.end": until, "constraints.drift.until": until}
    verdict = fly(table(changes), [command(40, [1, 0, 0]), command(41, [-1, 0, 0])])[2]
    assert verdict.approaches[1].margin == pytest.approx(margin)


def test_a_drift_in_orbit_goes_where_a_longer_flight_does(orbit, fly):
    offset = {"frame": "orbit", "position": [-40, -1500, 0], "velocity": [0, 0.02, 0.01]}
    changes = {"chaser.offset": offset, "constraints": passive(4000), "dynamics.j2": 1.08e-3}
    now, later = fly(orbit(changes | {"duration": 1500}))[2].approaches
    flown = fly(orbit(changes | {"duration": 5500, "constraints": passive(1)[:1]}))[2].approaches[0]
    assert later.margin < now.margin - 100
    assert later.margin == pytest.approx(flown.margin, abs=0.02)


def test_memory_does_not_grow_with_the_flight(table, command):
    plant, peaks = Plant(table({"duration": 6000})), []
    tracemalloc.start()
    for time in range(6000):
        plant.advance(time * SECOND)
        plant.submit(command(time, [0, math.cos(time), 0]))
        if time in (2499, 5999):
            peaks.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]
