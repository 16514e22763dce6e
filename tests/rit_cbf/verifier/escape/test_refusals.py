"""No odd plan is accepted, and no escape is flown on once its proof may not stand."""

from dataclasses import replace

import numpy as np
import pytest

from escape_bench import END, Bench, Case, fronted
from rit_cbf import SECOND
from rit_cbf.tubes import ellipsoids
from rit_cbf.verifier.escape.flight import Flight
from rit_cbf.verifier.escape.plan import NO_BURN
from rit_cbf.verifier.escape.proof import Prover

FLAT = Case(orbit=False, disturbance=1e-5, fix=(1.0, 2e-3))
WAITING = replace(FLAT, intervals=(200, 280), stage=160, patient=True)


def prove(bench, plan, earlier=None):
    with np.errstate(all="ignore"):
        return Prover(bench.initial(), earlier).prove(plan)


def lost_at(bench, fixes, body_fixes=None, late=None):
    """When a flight on its reference ends. `fixes` gives the time that each fix announces.

    `late` gives the time of arrival for some.
    """
    arrivals = {(late or {}).get(time, time): time for time in fixes}
    flight, knowledge = Flight(bench.escape), bench.knowledge(bench.escape.mission)
    for time in range(0, END, 10):
        events = bench.body_fixes(time) if time in (body_fixes or ()) else []
        if taken := arrivals.get(time):
            events.append(bench.fix(taken, bench.reference[taken], fixes[taken]))
        knowledge.update(time * SECOND, events)
        if flight.advance(time * SECOND, knowledge, allowed=True) is None:
            return time
    return None


def test_what_rounding_leaves_of_a_cancelled_ellipsoid_swallows_no_other():
    left = -1e-17 * np.eye(6), 1e-17 * ellipsoids.CROSS
    for noise in left:
        merged = ellipsoids.merged(np.array([np.eye(6), noise]), 1.0)
        assert merged == pytest.approx(np.eye(6), abs=1e-5)
    assert np.abs(ellipsoids.united(np.array(left), 1.0)).max() < 1e-15


@pytest.mark.parametrize("case", [FLAT, replace(WAITING, impulsive=False, orbit=True, drift=100)])
@pytest.mark.parametrize("part", ["commands", "states", "gains"])
def test_a_wild_number_anywhere_in_a_plan_is_refused(case, part):
    bench, rng = Bench(case), np.random.default_rng(0)
    for number in (np.nan, np.inf, -np.inf, 1e300, -1e150, 1e70, 1e20):
        if part == "gains":
            changed = bench.plan.gains | {200 * SECOND: bench.plan.gains[200 * SECOND].copy()}
            changed[200 * SECOND][0, rng.integers(3), rng.integers(6)] = number
        else:
            changed = getattr(bench.plan, part).copy()
            changed[rng.integers(len(changed)), rng.integers(3)] = number
        assert prove(bench, replace(bench.plan, **{part: changed}))[0] is None


@pytest.mark.parametrize(
    "change",
    [{"tolerance": -1e-5}, {"tolerance": np.nan}, {"steps": 0}, {"fine": -1}, {"patience": -1}],
)
def test_a_setting_out_of_its_range_is_refused(change):
    bench = Bench(replace(FLAT, impulsive=False))
    assert "do not fit" in prove(bench, replace(bench.plan, **change))[1].obstacle


def test_segments_that_the_other_arrays_leave_out_are_refused():
    bench = Bench(FLAT)
    edges = np.append(bench.plan.edges, 2 * END * SECOND)
    assert "do not fit" in prove(bench, replace(bench.plan, edges=edges))[1].obstacle


def test_a_plan_that_ends_before_the_flight_is_refused():
    bench = Bench(FLAT)
    initial = bench.initial()
    longer = replace(initial, mission=replace(initial.mission, duration=END * SECOND))
    assert Prover(longer).prove(bench.plan)[1].obstacle == "it ends before the flight does"


def test_a_proved_plan_cannot_be_changed():
    plan = Bench(FLAT).escape.plan
    for array in (plan.commands, plan.states, plan.gains[200 * SECOND]):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1.0


def test_impulses_are_refused_where_blackouts_could_run_on():
    bench = Bench(replace(FLAT, intervals=(50, 60), blackout=10, latency=90, stage=0))
    burns = np.where(np.arange(len(bench.plan)) == 9, bench.plan.burns, NO_BURN)
    assert "for ever" in prove(bench, replace(bench.plan, burns=burns))[1].obstacle


def test_the_estimate_allows_for_a_hold_that_ends_late_at_the_initial():
    bench = Bench(replace(FLAT, impulsive=False, timing=1.0, delay=10, fix=(0.0, 0.0)))
    initial = replace(bench.initial(), fix_due=10 * SECOND)
    initial = replace(initial, belief=replace(initial.belief, pending=0.01))
    edges = np.where(bench.plan.edges == 50 * SECOND, 20 * SECOND, bench.plan.edges)
    plan = replace(bench.plan, edges=edges, gains={20 * SECOND: np.zeros((0, 3, 6))})
    assert Prover(initial).prove(plan)[0].entries[20 * SECOND].error[1] >= 0.01


def test_an_escape_stands_while_fixes_keep_their_schedule():
    assert lost_at(Bench(FLAT), {200: 400, 400: 600, 600: 800, 800: 1000}) is None
    assert lost_at(Bench(WAITING), {200: 480, 480: 680, 680: 960, 960: 1200}) is None


def test_an_escape_ends_as_soon_as_regular_fixes_leave_their_grid():
    assert lost_at(Bench(FLAT), {200: 390}) == 200


def test_an_escape_that_needs_no_fix_stands_whenever_they_come():
    assert lost_at(Bench(replace(FLAT, stage=0)), {200: 390, 450: 650}) is None


def test_an_escape_ends_with_a_fix_that_no_waiting_stage_can_follow():
    assert lost_at(Bench(WAITING), {200: 480, 320: 600}) == 320
    assert lost_at(Bench(WAITING), {200: 400, 400: 680}, late={400: 450}) == 450


def test_an_earlier_proof_is_not_joined_off_its_grid_of_fixes():
    bench = Bench(replace(FLAT, intervals=(120, 120), stage=120))
    initial = bench.initial()
    for due, joined in ((120, True), (130, False)):
        moved = replace(initial, fix_due=due * SECOND)
        held = Prover(moved).prove(fronted(bench.plan, moved))[0]
        found = Prover(initial, held).prove(bench.plan)[0]
        assert (found.entries[960 * SECOND] is held.entries[960 * SECOND]) == joined
        assert found.entries[960 * SECOND].age == 0


def test_a_stage_is_proved_to_the_end_if_the_last_start_can_pass_unused():
    """The last start is just the longest gap after the one at 640 s, whose stage is a wild one."""
    bench = Bench(WAITING)
    gains = bench.plan.gains[640 * SECOND].copy()
    gains[-1] = 1e3
    plan = replace(bench.plan, gains=bench.plan.gains | {640 * SECOND: gains})
    assert prove(bench, plan)[0] is None


def test_a_stage_does_not_begin_on_an_estimate_about_a_stale_target():
    case = Case(relative=True, tracked=True, range=2000.0, latency=40)
    bench, fixes = Bench(case), {time: time + 200 for time in range(200, END, 200)}
    tracking = replace(bench.mission().tracking[0], drift=(27e3, 30.0))
    bench.mission = lambda: replace(Bench.mission(bench), tracking=(tracking,))
    assert lost_at(bench, fixes, body_fixes=fixes) is None
    assert lost_at(bench, fixes) is not None
