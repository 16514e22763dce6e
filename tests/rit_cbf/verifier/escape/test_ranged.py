"""Fixes whose errors shrink with range: the gate, and the escapes that count on it."""

from dataclasses import replace

import numpy as np
import pytest

import escape_bench
from escape_bench import Bench, Case, attack, direction
from rit_cbf import SECOND, Measurement, Reason, parse_scenario
from rit_cbf.model.station import Station, lyapunov_matrix
from rit_cbf.observer.fixes import fix_problem
from rit_cbf.observer.knowledge import Knowledge
from worlds import directions, table

SCENARIO = """
duration: 600 s
dynamics: {disturbance_bound: 1e-6}
target: {elements: {semi_major_axis: 7000 km}}
chaser: {offset: {frame: inertial, position: [0, 100, 0]}}
actuator: {kind: impulsive, limit: 1}
timers: {sample_period: 1 s, measurement_interval: 10 s}
station:
  position_limit: 50
  velocity_limit: 1
  relative: true
  range_model: {position_gain: 1e-3, velocity_gain: 2e-5}
guidance: {law: external}
constraints: [{name: zone, kind: keep_out_sphere, radius: 10}]
"""
OFFSET = np.array([0.0, 100.0, 0.0, 0.0, 0.0, 0.0])


def fix_of(state, bounds, time=0):
    return Measurement(time * SECOND, state, *bounds, (time + 10) * SECOND)


def coarsest(station, offset, shares):
    """The fix with the largest bounds that pass, which errs by these `shares` (6,) of them."""
    bounds = 0.0, 0.0
    for _ in range(60):
        bounds = station.allowed(offset + np.repeat(bounds, 3) * shares, bounds)
    bounds = np.multiply(bounds, 1.0 - 1e-9)
    return offset + np.repeat(bounds, 3) * shares, bounds.tolist()


# The gate.


def drawn(rng):
    """A station, and an offset at which its limits may or may not be reached."""
    matrix = lyapunov_matrix(10 ** rng.uniform(-5, -2), 10 ** rng.uniform(-2, 8))
    weights = [np.linalg.norm(block, 2) ** 0.5 for block in (matrix[:3, :3], matrix[3:, 3:])]
    gains = 10 ** rng.uniform(-4, -0.5, 2) / weights
    offset = directions(rng, 2) * 10 ** rng.uniform(-3, 4, (2, 1)) * (rng.random((2, 1)) < 0.8)
    return Station(100.0, 2.0, matrix, *gains, relative=True, ranged=True), offset.ravel()


def test_the_gate_accepts_every_fix_of_an_honest_sensor():
    rng, mission = np.random.default_rng(0), table()
    for _ in range(200):
        station, offset = drawn(rng)
        bounds, slope = station.bounds(offset), station.range_matrix @ offset
        nearer = -np.append(direction(slope[:3]), direction(slope[3:]))
        for shares in (nearer, -nearer, directions(rng, 2).ravel()):
            fix = fix_of(offset + np.repeat(bounds, 3) * shares, bounds.tolist())
            assert fix_problem(replace(mission, station=station), fix, None) is None


def test_no_fix_that_passes_is_coarser_than_an_escape_takes_it_to_be():
    rng, mission, shares = np.random.default_rng(1), table(), []
    for _ in range(100):
        station, offset = drawn(rng)
        slope = station.range_matrix @ offset
        farther = np.append(direction(slope[:3]), direction(slope[3:]))
        seen, bounds = coarsest(station, offset, farther)
        assert fix_problem(replace(mission, station=station), fix_of(seen, bounds), None) is None
        limits = station.limits_within(*np.linalg.norm(offset.reshape(2, 3), axis=1))
        assert np.less_equal(bounds, limits).all()
        shares += [bounds[0] / limits[0]] if 0.0 < limits[0] < station.position_limit else []
    assert max(shares) > 0.99


def test_gains_under_which_any_fix_could_pass_leave_the_limits():
    station = Station(100.0, 2.0, np.eye(6), 0.5, 0.01, relative=True, ranged=True)
    assert station.limits_within(1.0, 0.0) == (100.0, 2.0)


@pytest.mark.parametrize("coarser", [(1.05, 1.0), (1.0, 1.05)], ids=["position", "velocity"])
def test_a_coarser_fix_is_refused_and_the_lapse_says_why(coarser):
    knowledge = Knowledge(parse_scenario(SCENARIO).mission)
    honest = knowledge.mission.station.bounds(OFFSET)

    def failures(time, *fixes):
        events = [fix_of(OFFSET, (honest * share).tolist(), when) for when, share in fixes]
        return knowledge.update(time * SECOND, events).failures

    assert "exceed the range model's limits" in failures(0, (0, coarser))[Reason.NO_MEASUREMENT]
    assert not failures(1, (1, 1.0))
    assert not failures(10, (10, coarser))
    detail = failures(11)[Reason.MEASUREMENT_OVERDUE]
    assert "refused the measurement of t = 10 s" in detail
    assert "exceed the range model's limits" in detail
    assert not failures(12, (12, 1.0))
    # Neither an earlier refusal nor a duplicate is why the next fix is overdue.
    assert "refused" not in failures(22, (12, 1.0))[Reason.MEASUREMENT_OVERDUE]


# The escape.


class RangedBench(Bench):
    """After the first, each fix is the coarsest that passes, and errs as far as it may."""

    station = None

    def mission(self):
        return replace(super().mission(), station=self.station)

    def fix(self, time, state, due):
        if not time:
            return super().fix(time, state, due)
        # The bench has just added an error of the case's own size, which is scaled here.
        error = self._error
        seen, bounds = coarsest(self.station, state - error, error / np.repeat(self.case.fix, 3))
        return Measurement(time * SECOND, seen, *bounds, due * SECOND)

    def _fix_error(self, costate):
        self._error = super()._fix_error(costate)
        return self._error


def ranged(gains, weights=(1.0, 0.0)):
    matrix = np.diag(np.repeat(np.square(weights), 3))
    return Station(500.0, 5.0, matrix, *gains, relative=True, ranged=True)


NEAR = Case(relative=True, range=300.0, fix=(1e-6, 1e-9))
BY_SPEED = ranged((1.0, 0.01), (1e-4, 1.0))
# With each case goes the least share of `bounds` that the worst errors must come to.
CASES = {
    "position": (NEAR, ranged((0.01, 1e-9)), 0.95),
    "velocity": (replace(NEAR, latency=50, delay=10), ranged((1e-6, 2e-5)), 0.95),
    "large gain": (replace(NEAR, orbit=False), ranged((0.1, 1e-9)), 0.99),
    "speed": (replace(NEAR, burn=0.2, orbit=False), ranged((0.01, 1e-3), (1e-4, 10.0)), 0.99),
    "tube's speed": (
        replace(NEAR, impulsive=False, orbit=False, disturbance=1e-4),
        ranged((100.0, 0.01), (1e-6, 1.0)),
        0.4,
    ),
    "late impulses": (replace(NEAR, burn=0.2, timing=4.0, delay=10, orbit=False), BY_SPEED, 0.4),
    "held up": (replace(NEAR, burn=0.2, blackout=30, latency=10), BY_SPEED, 0.4),
    "slow burns": (replace(NEAR, burn=0.2, acceleration=0.02), BY_SPEED, 0.15),
    "thrust": (replace(NEAR, impulsive=False, burn=5e-3, timing=0.5, delay=10), BY_SPEED, 0.15),
    "waiting": (
        replace(NEAR, intervals=(200, 280), stage=160, patient=True),
        ranged((0.01, 1e-5)),
        0.95,
    ),
    "regulator": (
        replace(NEAR, burn=0.05, disturbance=1e-5, gradient=1e-8),
        Station(500.0, 5.0, lyapunov_matrix(1.1e-3), 1e-3, 2e-6, relative=True, ranged=True),
        0.95,
    ),
}


@pytest.mark.parametrize(("case", "station", "least"), CASES.values(), ids=CASES)
def test_the_held_escape_keeps_its_bounds_with_the_coarsest_fixes(
    case, station, least, monkeypatch
):
    monkeypatch.setattr(RangedBench, "station", station)
    monkeypatch.setattr(escape_bench, "Bench", RangedBench)
    assert least < attack(case, np.random.default_rng(0), rounds=2)[0] <= 1.0


def test_a_fix_just_before_an_impulse_may_be_as_coarse_as_the_speed_that_it_stops(monkeypatch):
    """The stage at 320 s may have no fix but that of 120 s, from when the reference rests."""
    monkeypatch.setattr(RangedBench, "station", BY_SPEED)
    bench = RangedBench(replace(NEAR, orbit=False, intervals=(120, 200), burn=0.5, only_at=120))
    bench.start[3:] = -bench.plan.commands.sum(axis=0)
    bench.plan = bench._plan()
    bounds = coarsest(BY_SPEED, bench.start, np.zeros(6))[1]
    position, velocity = bench.proved().entries[320 * SECOND].error
    assert position >= bounds[0] + 200 * bounds[1]
    assert bounds[1] <= velocity < 1.2 * bounds[1]


def test_an_escape_takes_the_limits_unless_the_range_model_is_a_premise(monkeypatch):
    def errors(station):
        monkeypatch.setattr(RangedBench, "station", station)
        return [entry.error for entry in RangedBench(case).proved().entries.values()]

    case = replace(NEAR, orbit=False)
    station = replace(ranged((0.01, 1e-5)), position_limit=50.0, velocity_limit=0.05)
    plain = errors(Station(50.0, 0.05, relative=True))
    assert errors(replace(station, ranged=False)) == plain
    assert np.less(errors(station), 0.1 * np.array(plain)).all()


# Scenarios.


@pytest.mark.parametrize(
    ("keys", "premise"),
    [
        ({}, True),
        ({"format_version": 3}, True),
        ({"format_version": 2}, False),
        ({"format_version": 1}, False),
        ({"station.range_model.premise": False}, False),
        ({"station.relative": False}, False),
    ],
)
def test_only_relative_fixes_from_format_3_on_must_keep_to_the_range_model(keys, premise):
    scenario = parse_scenario(SCENARIO, keys)
    for mission in (scenario.mission, parse_scenario(scenario.to_yaml()).mission):
        station = mission.station
        state = OFFSET if station.relative else scenario.initial_state
        assert (fix_problem(mission, fix_of(state, (50.0, 1.0)), None) is not None) == premise
        assert (station.limits_within(100.0, 0.0) != (50.0, 1.0)) == premise
        assert (station.bounds(OFFSET) < (1.0, 0.1)).all()
