"""A conjunction's zone against bodies that are flown with errors on the edge of their sigmas."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

from conjunctions import FIELD, axes_of, conjunction, crossing, error_root
from orbit_files import START
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import dot, norms, unit
from rit_cbf.scenario import load_scenario
from rit_cbf.scenario.conjunctions import Warned
from rit_cbf.scenario.scope import modelled_bodies, unreached
from rit_cbf.scenario.spread import drifted
from rit_cbf_recording.run_folder.encounters import Encounters
from rit_cbf_recording.run_folder.verdict_text import verdict_text
from rit_cbf_tools.simulation import simulate

CLOSEST = 4000.0


def path(state):
    ephemeris = Ephemeris(FIELD, state, CLOSEST)
    return lambda time: ephemeris.states(np.array([time]))[0, 0]


def with_error(state, along, sigmas):
    """The path with these errors. That along the track is a shift in time, so it is curved."""
    return path(state + axes_of(state) @ error_root(state, along) @ (sigmas * [1, 0, 1, 1, 1, 1]))


def test_a_wild_error_of_the_velocity_does_not_move_the_zone_off_the_body(tmp_path):
    conjunction(tmp_path, crossing(174, 0.0), (100, 400e3), CLOSEST)
    message = tmp_path / "warning.kvn"
    message.write_text(re.sub(r"(CRDOT_T)=.*", r"\1=0", message.read_text()))
    scenario = load_scenario(tmp_path / "warned.yaml", {"duration": 5000})
    assert "follows its body to first order at best" in modelled_bodies(scenario)
    placed = scenario.mission.constraints[0].place(np.array([CLOSEST]))
    assert placed.violation(placed.anchors.states[0]) > 0.0


@pytest.mark.parametrize(
    ("angle", "apart", "alongs", "paired"),
    [
        (90, 0, (100, 10e3), False),
        (174, 40, (100, 150e3), False),
        (1, 2, (100, 10e3), False),
        (120, 2, (8e3, 15e3), True),
    ],
    ids=["across", "head-on", "slow", "both"],
)
def test_a_chaser_that_touches_such_a_body_is_in_the_zone(tmp_path, angle, apart, alongs, paired):
    ours, other = states = crossing(angle, apart)
    scenario = conjunction(tmp_path, states, alongs, CLOSEST, {"station.relative": paired})
    zone, coast, draw = scenario.mission.constraints[0], path(ours), np.random.default_rng(angle)
    speed, depths = np.linalg.norm(ours[3:]), []
    for _ in range(40):
        # The chaser is `early` by its dodge and `ahead` by its error, at some `place` of its coast.
        early, own = draw.uniform(-1, 1), draw.uniform(-1.5, 1.5) * paired
        ahead, rest = own * alongs[0] / speed, unit(draw.normal(size=6) * [5, 0, 1, 3, 1, 1])
        place = CLOSEST - apart / 2 + draw.uniform(-80, 80) / (speed * np.sin(np.radians(angle)))
        time, point = place - early - ahead, coast(place)[:3]

        def passing(moment, body=path(other), point=point):  # noqa: B008
            return (point - body(moment)[:3]) @ body(moment)[3:]

        shift = brentq(passing, time - 200, time + 200) - time
        left = np.sqrt(16 - own**2 - (shift * speed / alongs[1]) ** 2)
        touched = with_error(other, alongs[1], left * rest)(time + shift)[:3]
        touched += 10.0 * unit(draw.normal(size=3) * 0.3 + unit(touched) * np.sign(rest[0]))
        modelled = touched - (coast(time + ahead) - coast(time))[:3]
        state = np.append(modelled, np.zeros(3))[None]
        depths.append(zone.place(np.array([time])).violation(state).item())
    barrier = zone.barrier
    assert min(depths) >= 0.0
    assert barrier.semi_axes.min() + barrier.uncertainty.item() < 0.005 * 4 * alongs[1]


@pytest.mark.parametrize("lag", [0.0, 3.0])
@pytest.mark.parametrize("early", [-0.9, 0.9])
def test_with_relative_fixes_the_chaser_has_the_error_of_the_target(tmp_path, lag, early):
    """The chaser's coast is `lag` behind the target, which is `ahead` by nearly all its sigmas."""
    ours, other = crossing(120, 0.0)
    coast, ahead = path(ours), 3.9 * 15e3 / np.linalg.norm(ours[3:])
    position, velocity = coast(-ahead - early).reshape(2, 3).tolist()
    keys = {"chaser": {"state": {"position": position, "velocity": velocity}}}
    keys |= {"station.relative": True, "constraints.debris.orbit.object": "OBJECT2"}
    states = coast(CLOSEST + lag - ahead - early), other
    zone = conjunction(tmp_path, states, (15e3, 200), CLOSEST, keys).mission.constraints[0]
    error = path(states[0])(CLOSEST + ahead) - states[0]
    for side in -1.0, 1.0:
        touched = with_error(other, 200, side * np.sqrt(16 - 3.9**2) * np.eye(6)[0])(CLOSEST)
        touched[:3] += side * 10.0 * unit(touched[:3])
        assert zone.place(np.array([CLOSEST])).violation((touched - error)[None]) >= 0.0


def overtaken_later(folder, overrides):
    """A body passes the message's own object at 5 m/s, and 400 s later hits a chaser ahead."""
    ours = np.array(START, dtype=float)
    other = ours + np.append(np.zeros(3), 5.0 * unit(ours[3:]))
    met = drifted(other[None], FIELD, np.array([400.0]))[0]
    met[0, 3:] -= 5.0 * unit(met[0, 3:])
    position, velocity = drifted(met, FIELD, np.array([-1400.0])).reshape(2, 3).tolist()
    keys = {"duration": 2400, "chaser": {"state": {"position": position, "velocity": velocity}}}
    return conjunction(folder, (ours, other), (5, 10), 1000.0, keys | overrides), met[0]


@pytest.mark.parametrize("isotropic", [False, True])
def test_the_window_holds_the_pass_of_a_chaser_beside_the_messages_object(tmp_path, isotropic):
    scenario, met = overtaken_later(tmp_path, {"constraints.debris.orbit.isotropic": isotropic})
    zone = scenario.mission.constraints[0]
    assert zone.window[1] > 1450.0
    assert zone.place(np.array([1400.0])).violation(met[None]) > 10.0


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"constraints.debris.window.end": 1200}, "outside its window"),
        ({"constraints.debris.orbit.isotropic": True, "duration": 1200}, "after the end"),
    ],
)
def test_a_pass_that_no_zone_watches_is_not_guaranteed(tmp_path, overrides, cause):
    summary = simulate(overtaken_later(tmp_path, overrides)[0])
    assert cause in summary["not_covered"]["debris"]
    assert not summary["guaranteed"]


def test_a_zone_that_tracking_moves_off_its_body_is_not_guaranteed(tmp_path):
    fixes = {"body": "debris", "interval": 600, "position_limit": 5, "velocity_limit": 0.005}
    keys = {"tracking": [fixes]}
    assert not unreached(conjunction(tmp_path, crossing(90, 0), (100, 1e3), 600.0, keys))
    summary = simulate(conjunction(tmp_path, crossing(90, 10), (100, 30e3), 600.0, keys))
    assert "does not hold the body" in summary["not_covered"]["debris"]
    assert not summary["guaranteed"]


def test_a_zone_is_made_with_the_drag_that_is_flown(tmp_path, monkeypatch):
    """The rate of the drag is set by the chaser's start, which here is far above the pass."""
    states = [each * np.repeat([1.0, 1.2], 3) for each in crossing(90, 0)]
    position, velocity = path(states[0])(0.0).reshape(2, 3).tolist()
    keys = {"chaser": {"state": {"position": position, "velocity": velocity}}}
    models, zone = [], Warned.zone
    monkeypatch.setattr(Warned, "zone", lambda *a: models.append(a[0].gravity) or zone(*a))
    scenario = conjunction(tmp_path, states, (100, 1e3), CLOSEST, keys | {"dynamics.drag": 1e-6})
    assert models[0].drag_rate == scenario.dynamics.drag_rate


def test_the_probability_of_a_long_pass_comes_with_a_warning(tmp_path):
    slow, fast = (conjunction(tmp_path, crossing(x, 0), (100, 10e3), CLOSEST) for x in (0.1, 90))
    assert "may be far too low" in next(Encounters(slow).doubts())
    assert not list(Encounters(fast).doubts())


@pytest.mark.parametrize(("angle", "apart", "along"), [(39, 0.5, 1600), (0.8, 0.27, 1200)])
def test_the_zone_holds_a_touch_at_any_timing_between_its_samples(tmp_path, angle, apart, along):
    """The body has all of its error in height, which is the zone's thin axis."""
    _, other = states = crossing(angle, apart)
    zone = conjunction(tmp_path, states, (100, along), CLOSEST).mission.constraints[0]
    there, speed, depths = CLOSEST + apart / 2, np.linalg.norm(other[3:]), []
    for early in np.linspace(-1.0, 1.0, 41):
        time = CLOSEST - apart / 2 - early
        if (left := 16 - ((there - time) * speed / along) ** 2) < 0.0:
            continue
        for side in (-1.0, 1.0):
            touched = with_error(other, along, side * np.sqrt(left) * np.eye(6)[0])(there)
            touched[:3] += side * 10.0 * unit(touched[:3])
            depths.append(zone.place(np.array([time])).violation(touched[None]).item())
    assert len(depths) > 20
    assert 0.0 <= min(depths) < 4.0


def test_the_verdict_states_the_premise_of_a_zone(tmp_path):
    summary = simulate(conjunction(tmp_path, crossing(90, 0), (100, 1e3), 600.0))
    assert "takes debris to be within its message's sigmas" in summary["modelled_bodies"]
    assert "within its message's sigmas" in " ".join(verdict_text(summary).split())
    assert "checks only at its samples" in summary["modelled_bodies"]
    assert not re.search("first order|not proved", summary["modelled_bodies"])


def test_a_round_zone_and_one_that_was_stored_without_a_proof_are_called_estimates(tmp_path):
    keys = {"constraints.debris.orbit.isotropic": True}
    stored = load_scenario(Path(__file__).with_name("format_3.yaml"))
    for scenario in stored, conjunction(tmp_path, crossing(90, 0), (100, 1e3), 600.0, keys):
        assert "is not proved" in modelled_bodies(scenario)


def test_a_pass_with_no_contact_adds_nothing_to_the_zone(tmp_path):
    scenario = conjunction(tmp_path, crossing(90, 30), (100, 1e3), CLOSEST)
    zone = scenario.settings.constraints[0]
    assert (zone.orbit.conjunction.first, zone.orbit.conjunction.last) == (CLOSEST, CLOSEST)
    assert zone.uncertainty == 0.0


@pytest.mark.parametrize("seed", range(6))
def test_the_zone_holds_the_farthest_touches_of_a_pass_drawn_at_random(tmp_path, seed):
    """Each body has all its sigmas, and touches a chaser at the edge of the leeway or inside it."""
    draw = np.random.default_rng(seed)
    angle = [draw.uniform(10, 170), draw.uniform(172, 179), draw.uniform(0.2, 3)][seed % 3]
    along = 10 ** draw.uniform(3.5, 5.0 if angle > 3 else 4.0)
    ours, other = states = crossing(angle, draw.uniform(-2, 2) * along / 7700)
    scenario = conjunction(tmp_path, states, (100, along), CLOSEST)
    zone, entry = scenario.mission.constraints[0], scenario.settings.constraints[0]
    about, root = entry.orbit.conjunction, axes_of(other) @ error_root(other, along)
    coast, depths = Ephemeris(FIELD, ours, CLOSEST), []
    places = np.linspace(about.first - 3.0, about.last + 3.0, 1500)
    points = coast.states(places)[:, 0, :3]
    for _ in range(12):
        rest = unit(draw.normal(size=6) * [10, 0, 3, 1, 1, 1])
        for left in np.linspace(0.5, 4.0, 8):
            body, theirs = Ephemeris(FIELD, other + root @ (left * rest), CLOSEST), places
            for _ in range(4):
                there, velocity = np.split(body.states(theirs)[:, 0], 2, axis=1)
                theirs = theirs + dot(points - there, velocity) / dot(velocity, velocity)
            touched = there + 10.0 * np.sign(rest[0]) * unit(there)
            beside = norms(np.cross(touched - points, unit(points))) <= about.side
            for early in -1.0, draw.uniform(-1.0, 1.0), 1.0:
                sigmas = (theirs - places + early) * np.linalg.norm(other[3:]) / along
                if (met := beside & (np.hypot(sigmas, left) <= 4.0)).any():
                    times, chasers = places[met] - early, np.pad(touched[met], ((0, 0), (0, 3)))
                    assert about.first <= times.min() <= times.max() <= about.last
                    depths.append(zone.place(times).violation(chasers).min())
    assert len(depths) > 100
    assert 0.0 <= min(depths) < 10.0 + entry.uncertainty
