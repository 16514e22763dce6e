import numpy as np
import pytest

from orbit_files import START, flight, oem
from rit_cbf.model.arrays import block_norms
from rit_cbf.scenario import ScenarioError, parse_scenario
from rit_cbf.scenario.ephemerides import RecordedPath, recorded_path

BURN = 310.0
BEFORE = flight(START, -400.0, 1500.0)
AFTER = flight(BEFORE([BURN])[0] + [0, 0, 0, 0.2, -0.3, 0.1], BURN, 1500.0)
TIMES = np.linspace(0.0, 660.0, 1321)
LIMITS = {"interval": 60, "position_limit": 5, "velocity_limit": 0.05}
TRACKED = {"target.oem": "flight.oem", "tracking": [{"body": "target", **LIMITS}]}


def rows(path, *times):
    times = np.concatenate([np.atleast_1d(part) for part in times]).astype(float)
    return times, path(times)


def burning(times):
    return np.where((times < BURN)[:, None], BEFORE(times), AFTER(np.maximum(times, BURN)))


@pytest.fixture
def tracked(load, folder):
    def scenario(text, overrides=TRACKED):
        (folder / "flight.oem").write_text(text)
        return load(overrides)

    return scenario


@pytest.mark.parametrize(
    ("step", "allowed"), [(1, (3e-3, 1e-4)), (60, (2e-3, 5e-5)), (240, (0.02, 3e-4))]
)
def test_the_path_follows_the_flight_within_its_own_estimate(tracked, step, allowed):
    scenario = tracked(oem(rows(BEFORE, np.arange(-377.5, 1400, step))))
    path = recorded_path(scenario.settings, "target")
    error = block_norms(path.states(TIMES) - BEFORE(TIMES)).max(axis=0)
    assert (error < allowed).all()
    assert (error < path.error).all()
    assert path.jumps == ()
    assert path.states(np.zeros(1))[0] == pytest.approx(scenario.body_states["target"], abs=1e-9)


def test_velocity_and_acceleration_are_the_derivatives_and_are_continuous(tracked):
    path = recorded_path(tracked(oem(rows(BEFORE, np.arange(-60, 900, 60)))).settings, "target")
    earlier, later = TIMES - 0.01, TIMES + 0.01
    rates = (path.states(later) - path.states(earlier)) / 0.02
    assert rates[:, :3] == pytest.approx(path.states(TIMES)[:, 3:], abs=1e-6)
    assert rates[:, 3:] == pytest.approx(path.accelerations(TIMES), abs=1e-8)
    assert path.accelerations(TIMES - 1e-7) == pytest.approx(path.accelerations(TIMES), abs=1e-8)


EARLY, LATE = np.arange(0, BURN, 60), np.arange(360, 900, 60)
FIRST, SECOND = rows(BEFORE, EARLY, BURN), rows(AFTER, BURN, LATE)


@pytest.mark.parametrize(
    "text",
    [
        oem(FIRST, SECOND),
        oem((np.append(FIRST[0], SECOND[0]), np.vstack((FIRST[1], SECOND[1])))),
        oem(rows(BEFORE, EARLY), rows(AFTER, LATE)),
        oem(FIRST, rows(AFTER, LATE)),
        oem(rows(BEFORE, EARLY, LATE), SECOND),
        oem(rows(BEFORE, EARLY, LATE), SECOND, usable=[(0, BURN), (BURN, 800)]),
    ],
    ids=["segments", "repeated epoch", "gap", "gap after the burn", "overlap", "usable times"],
)
def test_a_burn_is_kept_and_never_interpolated_across(tracked, text):
    path = recorded_path(tracked(text).settings, "target")
    assert path.jumps == pytest.approx((BURN,), abs=0.2)
    times = TIMES[np.abs(TIMES - BURN) > 0.2]
    error = block_norms(path.states(times) - burning(times))
    assert (error < (0.15, 5e-3)).all()
    assert (error < path.error).all()


@pytest.mark.parametrize(
    "parts", [[300.5], [317.3], [359.5], [301.0, 359.0], [305.0, 315.0, 325.0]], ids=str
)
def test_the_error_covers_a_burn_at_any_time_and_of_any_length_in_a_gap(tracked, parts):
    legs = [BEFORE]
    for time in parts:
        kick = np.array([0, 0, 0, 0.2, -0.3, 0.1]) / len(parts)
        legs.append(flight(legs[-1]([time])[0] + kick, time, 900.0))
    text = oem(rows(BEFORE, EARLY), rows(legs[-1], LATE))
    path = recorded_path(tracked(text).settings, "target")
    times = np.concatenate((TIMES, np.add(parts, 1e-6), np.subtract(parts, 1e-6)))
    truth = np.array([legs[np.searchsorted(parts, time)]([time])[0] for time in times])
    assert (block_norms(path.states(times) - truth) < path.error).all()


class Weightless:
    def acceleration(self, positions):
        return np.zeros_like(positions)


@pytest.mark.parametrize("before", [[], [-0.34], [-2, -1], [-2.9], [-10]], ids=str)
@pytest.mark.parametrize("after", [[], [1.1], [2], [3.9, 6.8]], ids=str)
def test_each_steps_error_covers_an_unmarked_impulse_in_it_or_beside_it(before, after):
    knots = 60.0 * np.array([*before, 0, 1, *after])

    def kicked(times, at):
        return np.column_stack((np.maximum(times - at, 0), times > at)) @ np.eye(6)[[0, 3]]

    for at in np.linspace(0.01, 59.99, 25):
        path = RecordedPath(knots, kicked(knots, at), [Weightless()])
        times = np.append(np.linspace(knots[0], knots[-1], 100), [at - 1e-6, at + 1e-6])
        error = block_norms(path.states(times) - kicked(times, at))
        assert (error <= path.step_errors[path.step_at(times)] + 1e-9).all()


@pytest.mark.parametrize("burn", [-40.0, -20.0, -5.0, 3.0])
def test_a_burn_in_the_part_of_a_step_that_is_cut_off_still_counts(tracked, burn):
    later = flight(BEFORE([burn])[0] + [0, 0, 0, 0.02, -0.03, 0.01], burn, 900.0)
    parts = rows(BEFORE, -170, -110, -50), rows(later, np.arange(10, 900, 60))
    text = oem(tuple(map(np.concatenate, zip(*parts, strict=True))), usable=[(-1, 800)])
    scenario = tracked(text, {"target.oem": "flight.oem"})
    truth, stated = (later if burn < 0 else BEFORE)([0.0])[0], scenario.settings.target.error
    error = block_norms(scenario.body_states["target"] - truth)
    assert (error < (stated.position, stated.velocity)).all()


@pytest.mark.parametrize("second", [LATE, np.append(EARLY[-1], LATE)], ids=["gap", "touching"])
def test_segments_with_no_burn_between_them_are_one_path(tracked, second):
    path = recorded_path(tracked(oem(rows(BEFORE, EARLY), rows(BEFORE, second))).settings, "target")
    assert path.jumps == ()
    assert path.states(TIMES) == pytest.approx(BEFORE(TIMES), abs=2e-3)


def test_the_resolved_scenario_keeps_the_ephemeris_to_the_bit(tracked):
    scenario = tracked(oem(FIRST, SECOND))
    states = recorded_path(scenario.settings, "target").states(TIMES)
    for again in (parse_scenario(scenario.to_yaml()), scenario.with_overrides({"seed": 0})):
        assert again.document == scenario.document
        assert np.array_equal(recorded_path(again.settings, "target").states(TIMES), states)


def test_a_flight_that_outlasts_the_ephemeris_is_refused(tracked):
    with pytest.raises(ScenarioError, match=r"ends at t = 840 s.* interval, 860 s"):
        tracked(oem(FIRST, SECOND), {**TRACKED, "duration": 800})
    with pytest.raises(ScenarioError, match=r"target.ephemeris: it ends at .* interval, 860 s"):
        tracked(oem(FIRST, SECOND)).with_overrides({"duration": 800})


def test_a_gap_that_no_burn_explains_is_refused(tracked):
    moved = SECOND[0][1:], SECOND[1][1:] + np.array([0, 0, 500, 0, 0, 0])
    with pytest.raises(ScenarioError, match="a gap from 2026-03-01T12:05:10Z to"):
        tracked(oem(FIRST, moved))


def test_a_state_that_is_moved_off_its_ephemeris_is_refused(tracked):
    with pytest.raises(ScenarioError, match=r"does not start at target\.state"):
        tracked(oem(FIRST, SECOND)).with_overrides({"target.state.velocity.0": 1})


def test_a_zone_has_a_path_only_if_it_is_tracked(tracked):
    zone = {"constraints.keep_out.orbit.oem": "flight.oem"}
    untracked = tracked(oem(FIRST, SECOND), zone)
    assert recorded_path(untracked.settings, "keep_out") is None
    assert "ephemeris" not in untracked.to_yaml()
    scenario = tracked(oem(FIRST, SECOND), {**zone, "tracking": [{"body": "keep_out", **LIMITS}]})
    assert recorded_path(scenario.settings, "keep_out").jumps == (BURN,)
    assert recorded_path(scenario.settings, "target") is None
