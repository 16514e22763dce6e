"""A cycle alone keeps its bounds over many stages, and each of its checks refuses what it must."""

from dataclasses import replace

import numpy as np
import pytest

from cycle_bench import OBLATE, CycleBench, Hold, Orbit, attack, drawn, nearness
from escape_bench import FACES, fronted
from rit_cbf import SECOND
from rit_cbf.constraints.barriers import HalfSpaces, KeepOut, SpeedLimit
from rit_cbf.constraints.placement_error import PlacementError
from rit_cbf.model.anchors import Ephemeris, FixedPoints
from rit_cbf.model.collocation import any_defect
from rit_cbf.model.dynamics import Gravity
from rit_cbf.model.frames import INERTIAL, VelocityAxis
from rit_cbf.model.timers import FOREVER
from rit_cbf.model.tracking import TARGET, Tracking
from rit_cbf.verifier.escape.flight import Flight
from rit_cbf.verifier.escape.plan import NO_BURN, sealed
from rit_cbf.verifier.escape.proof import Prover
from rit_cbf.verifier.escape.review import BUDGET, NO_CYCLE, TOO_SHORT
from rit_cbf.verifier.escape.steady import Extent, farthest_end, steady_of

FIX, OVAL = (1.0, 2e-3), Orbit(eccentricity=0.01)
THRUST, FLAT = {"impulsive": False}, {"orbit": None}
WAITING = {"intervals": (200, 280), "stage": 160, "patient": True}

# With each hold goes the least share of its reach that the attack must come to.
HOLDS = {
    "no forces": (Hold(disturbance=1e-4, **FLAT), 0.9),
    "no forces, thrust": (Hold(fix=FIX, burn=2e-3, thruster=0.02, **FLAT, **THRUST), 0.8),
    "circle": (Hold(disturbance=1e-4), 0.9),
    "eccentric": (Hold(orbit=OVAL, range=2000.0), 0.05),
    "eccentric, thrust": (Hold(orbit=OVAL, burn=5e-3, **THRUST), 0.05),
    "oblate": (Hold(orbit=OBLATE, range=2000.0, relative=True), 0.02),
    "near moon": (Hold(orbit=Orbit(moon=True), range=2000.0), 0.02),
    "inertial faces": (Hold(orbit=OBLATE, kind="faces", range=300.0, fix=FIX), 0.5),
    "drift": (Hold(orbit=OVAL, kind="ball", range=300.0, fix=FIX, drift=600), 0.3),
    "drift under thrust": (
        Hold(kind="zone", relative=True, gradient=1e-7, range=1000.0, drift=400, **THRUST),
        0.3,
    ),
    "speed": (Hold(orbit=OVAL, kind="speed", range=300.0, fix=FIX, latency=50, delay=10), 0.3),
    "waiting stages": (Hold(orbit=OVAL, disturbance=1e-4, latency=10, delay=10, **WAITING), 0.2),
    "old fixes": (Hold(disturbance=1e-4, intervals=(120, 280), stage=320, **FLAT), 0.7),
    "held up": (Hold(orbit=OVAL, burn=0.2, blackout=30, latency=20, dwell=5), 0.2),
    "late impulses": (Hold(orbit=OVAL, burn=0.2, timing=2.0, delay=10), 0.4),
    "late thrust": (Hold(orbit=OVAL, burn=5e-3, timing=0.2, delay=10, **THRUST), 0.15),
    "slow burns": (Hold(orbit=OVAL, burn=0.2, acceleration=0.02, dwell=35), 0.05),
    "limits": (Hold(orbit=OBLATE, minimum=0.01, fix=FIX, axes=(0.5, 0.6, 0.7), budget=20.0), 0.4),
}


@pytest.mark.parametrize(("case", "share"), HOLDS.values(), ids=HOLDS)
def test_a_cycle_keeps_its_bounds_under_the_worst_errors(case, share):
    assert attack(case, np.random.default_rng(0)) >= share


def test_several_errors_at_once_keep_the_bounds():
    cases = [drawn(np.random.default_rng(seed)) for seed in range(16)]
    proved = [case for case in cases if CycleBench(case).prove()[0]]
    assert len(proved) >= 6
    assert max(attack(case, np.random.default_rng(0)) for case in proved) > 0.5


def test_a_plan_that_joins_an_earlier_one_keeps_its_cycle():
    bench, rng, traded = CycleBench(Hold(orbit=OVAL, fix=FIX)), np.random.default_rng(0), []
    held, fixes = bench.proved(), bench.fixes(rng)

    def trade(flight, knowledge, now):
        if now.time != 280 * SECOND:
            return flight
        initial = bench.initial(knowledge, 280)
        traded.append(Prover(initial, held).prove(sealed(fronted(held.plan, initial)))[0])
        return Flight(traded[0])

    stages = bench.stages(held.plan, fixes)
    log = bench.fly(held, fixes, bench.worst_errors(stages, rng), trade)
    assert traded[0].cycle.steady is held.cycle.steady
    assert nearness(bench, traded[0], log, stages) > 0.0


def flown(bench, escape, change=None):
    """With no errors."""
    errors = np.zeros((3, len(bench.targets), 6))
    return bench.fly(escape, bench.fixes(np.random.default_rng(0)), errors, change)


def test_the_path_that_is_shown_is_the_real_one_and_ends_where_the_next_round_begins():
    bench, paths = CycleBench(Hold(range=100.0, flight=1020)), {}

    def look(flight, knowledge, now):
        paths[now.time // SECOND] = flight.path
        return flight

    flown(bench, bench.proved(), look)
    assert paths[0].times[-1] == bench.plan.cycle[0]
    assert paths[1010].times[[1, -1]].tolist() == [1000 * SECOND, 1200 * SECOND]
    assert np.linalg.norm(paths[1010].states[1] - bench.targets[100]) == pytest.approx(100, abs=1)


def test_a_cycle_straightens_an_offset_about_its_circle():
    """So short an offset is all but straight, so the commands stay as they were."""
    bench = CycleBench(Hold(range=100.0, fix=FIX, flight=1000))
    plain = bench.proved()
    cycle = replace(plain.cycle, entry=replace(plain.cycle.entry, straightened=True))
    rng = np.random.default_rng(0)
    fixes, errors = bench.fixes(rng), rng.normal(size=(3, len(bench.targets), 6))
    logs = [bench.fly(each, fixes, errors) for each in (plain, replace(plain, cycle=cycle))]
    assert logs[1].commands[800] == pytest.approx(logs[0].commands[800], rel=1e-5)


def obstacle(bench, **changes):
    return bench.prove(replace(bench.plan, **changes))[1].obstacle


def from_cycle(plan):
    return plan.edges[:-1] >= plan.cycle[0]


@pytest.mark.parametrize("factor", [0.0, 2.5])
def test_feedback_that_does_not_contract_is_refused(factor):
    bench = CycleBench(Hold(disturbance=1e-4, **FLAT))
    start, gains = bench.plan.cycle[0], bench.plan.gains
    assert obstacle(bench, gains={**gains, start: factor * gains[start]}) == NO_CYCLE


def test_a_stage_that_no_other_follows_is_refused():
    bench = CycleBench(Hold(**FLAT))
    assert obstacle(bench, cycle=(int(bench.plan.starts[-1]), FOREVER)) == NO_CYCLE


def test_a_cycle_begins_with_a_stage_and_ends_no_later_than_for_ever():
    bench = CycleBench(Hold(**FLAT))
    start = bench.plan.cycle[0]
    for cycle in (start + 40 * SECOND, FOREVER), (start, FOREVER + 1):
        assert obstacle(bench, cycle=cycle) == "its parts do not fit one another"


def test_a_changed_cycle_is_not_taken_over_from_an_earlier_proof():
    bench = CycleBench(Hold(disturbance=1e-4, **FLAT))
    initial, plan, start = bench.initial(), bench.plan, bench.plan.cycle[0]
    prover = Prover(initial, bench.prove(initial=initial)[0])
    idle = replace(plan, gains={**plan.gains, start: 0.0 * plan.gains[start]})
    assert [prover.prove(sealed(each))[1].obstacle for each in (plan, idle)] == [None, NO_CYCLE]


def test_an_earlier_cycle_is_widened_for_what_now_arrives():
    bench = CycleBench(Hold(disturbance=1e-4, **FLAT))
    initial, plan, start = bench.initial(), bench.plan, bench.plan.cycle[0]
    earlier = bench.prove(initial=initial)[0]
    gains = {time: each * (time >= start) for time, each in plan.gains.items()}
    escape = Prover(initial, earlier).prove(sealed(replace(plan, gains=gains)))[0]
    assert escape.cycle.reach >= 0.5e-4 * (start / SECOND) ** 2 > earlier.cycle.reach


def test_a_cycle_whose_tube_has_no_bound_is_refused():
    bench = CycleBench(Hold(**FLAT))
    start, gains = bench.plan.cycle[0], bench.plan.gains
    with np.errstate(all="ignore"):
        assert obstacle(bench, gains={**gains, start: 1e200 * gains[start]}) == NO_CYCLE


@pytest.mark.parametrize(("floor", "found"), [(800.0, None), (830.0, NO_CYCLE)])
def test_a_cycles_estimate_must_keep_to_the_region(floor, found):
    """Beside a body of next to no mass, one segment lies 50 m lower. The drifts all keep to it."""
    bench = CycleBench(Hold(range=1000.0, drift=40, fix=(10.0, 1e-5), **FLAT))
    plan, mission = bench.plan, replace(bench.mission(), dynamics=Gravity(1e-6, floor))
    plan.states[plan.segment_at(plan.cycle[0]) + 2, 1] -= 50.0
    with np.errstate(all="ignore"):
        assert bench.prove(initial=bench.initial(bench.knowledge(mission)))[1].obstacle == found


def with_two_burns(bench, last):
    """The plan with a cycle that undoes an offset by impulses after 40 s and `last`."""
    plan, start = bench.plan, bench.plan.cycle[0]
    first, gains = plan.segment_at(start), np.zeros((5, 3, 6))
    gains[4] = np.kron([1.0, 40.0], np.eye(3)) / (last - 40)
    gains[1] = -gains[4] - np.eye(3, 6, 3)
    edges = plan.edges.copy()
    edges[first + 4] = start + last * SECOND
    burning = (plan.burns != NO_BURN) & (edges[:-1] != start) & (edges[:-1] < plan.starts[-1])
    burns = np.where(burning, edges[:-1], NO_BURN)
    return replace(plan, edges=edges, burns=burns, gains={**plan.gains, start: gains})


def running_on(plan):
    """So far that it has the first burn of the next round too."""
    end = plan.edges[-1]
    return replace(
        plan,
        edges=np.append(plan.edges, end + 40 * SECOND),
        burns=np.append(plan.burns, end),
        commands=np.vstack((plan.commands, np.zeros(3))),
        states=np.vstack((plan.states, plan.states[-1])),
    )


def test_a_plan_that_ends_before_the_next_rounds_first_burn_is_refused():
    bench = CycleBench(Hold(**FLAT))
    plan = with_two_burns(bench, 160)
    assert [bench.prove(each)[1].obstacle for each in (running_on(plan), plan)] == [None, NO_CYCLE]


@pytest.mark.parametrize(("last", "found"), [(160, None), (190, NO_CYCLE)])
def test_a_cycles_last_burn_must_end_before_the_next_round(last, found):
    """The reference goes out and back along x, and takes 15 s to stop."""
    bench = CycleBench(Hold(acceleration=0.01, dwell=35, **FLAT))
    plan = running_on(with_two_burns(bench, last))
    first, back = plan.segment_at(plan.cycle[0]), 0.15 * (last - 120) / 80
    plan.commands[first + np.array([1, 3, 4]), 0] = back, -back - 0.15, 0.15
    plan.states[first + 2 : first + 5, 0] = 40 * back, 80 * back, 0.0
    plan.states[first + 2 : first + 5, 3] = back, back, -0.15
    assert bench.prove(plan)[1].obstacle == found


def test_an_escape_has_the_bounds_of_its_cycle_from_that_on():
    escape = CycleBench(Hold(disturbance=1e-4, **FLAT)).proved()
    later = from_cycle(escape.plan)
    assert (escape.bounds[later] >= escape.cycle.bounds).all()
    assert (escape.reaches[later] >= escape.cycle.reach).all()


def test_the_fuel_of_an_endless_cycle_is_counted_to_the_end_of_the_flight():
    bench = CycleBench(Hold(burn=0.1, **FLAT))
    ending = replace(bench.plan, cycle=(bench.plan.cycle[0], bench.initial().least_end))
    assert bench.proved().fuel == bench.proved(ending).fuel


def test_a_stage_that_slips_against_the_fixes_is_refused():
    assert obstacle(CycleBench(Hold(stage=240, **FLAT))) == NO_CYCLE


def test_a_stage_that_leans_on_the_announced_fix_is_refused():
    bench = CycleBench(Hold(intervals=(120, 280), stage=320, **FLAT))
    assert obstacle(bench) is None
    assert obstacle(bench, cycle=(int(bench.plan.starts[0]), FOREVER)) == NO_CYCLE


def test_a_first_burn_that_the_plan_does_not_repeat_is_refused():
    """Only the plan's own burns are checked against the dwell time."""
    bench = CycleBench(Hold(**FLAT))
    plan = bench.plan
    burns = np.where(plan.edges[:-1] == plan.starts[-1], NO_BURN, plan.burns)
    assert obstacle(bench, burns=burns) == NO_CYCLE


def test_a_reference_that_does_not_return_widens_the_cycle():
    bench = CycleBench(Hold(**FLAT))
    plan, states = bench.plan, bench.plan.states.copy()
    states[from_cycle(plan), 0] = 0.1 * (plan.edges[:-1] - plan.cycle[0])[from_cycle(plan)] / SECOND
    states[from_cycle(plan), 3] = 0.1
    assert bench.proved(replace(plan, states=states)).cycle.reach >= 20.0


@pytest.mark.parametrize("keys", [{"orbit": OBLATE}, {"orbit": Orbit(moon=True)}, {"budget": 9.0}])
def test_a_cycle_that_must_end_is_refused_for_ever(keys):
    bench = CycleBench(Hold(**keys))
    assert obstacle(bench) is None
    assert obstacle(bench, cycle=(bench.plan.cycle[0], FOREVER)) == NO_CYCLE
    assert obstacle(bench, cycle=(bench.plan.cycle[0], 100 * SECOND)) == TOO_SHORT


def test_every_stage_up_to_the_end_counts_against_the_budget():
    bench = CycleBench(Hold(burn=0.1, budget=20.0, **FLAT))
    assert obstacle(bench) is None
    assert obstacle(bench, cycle=(bench.plan.cycle[0], 20_000 * SECOND)) == BUDGET


@pytest.mark.parametrize(
    ("window", "found"), [((1e6, 2e6), NO_CYCLE), ((-9.0, -1.0), None), ((0.0, 100.0), 6)]
)
def test_a_window_counts_unless_it_has_closed(window, found):
    """The last closes before the cycle, which is proved; the way there is not."""
    bench = CycleBench(Hold(**FLAT))
    mission = bench.mission()
    zone = replace(mission.constraints[0], names=("z",), barrier=KeepOut.spheres(5), window=window)
    mission = replace(mission, constraints=(*mission.constraints, zone))
    assert bench.prove(initial=bench.initial(bench.knowledge(mission)))[1].obstacle == found


def test_inertial_faces_are_kept_all_round_the_orbit():
    bench = CycleBench(Hold(kind="faces", range=1000.0))
    bench.sizes[5] = 700.0  # This face is reached only after the plan's end.
    assert obstacle(bench) == NO_CYCLE


def test_a_command_keeps_the_least_of_the_axes_limits():
    assert obstacle(CycleBench(Hold(burn=0.1, axes=(9.0, 9.0, 9.0), **FLAT))) is None
    assert obstacle(CycleBench(Hold(burn=0.1, axes=(9.0, 9.0, 0.12), **FLAT))) == NO_CYCLE


def test_a_mission_that_changes_with_time_has_no_cycle():
    mission = CycleBench(Hold()).mission()
    box, gravity = mission.constraints[0], mission.dynamics
    others = [
        replace(box, frame=INERTIAL, barrier=HalfSpaces(FACES, [-1.0, 9, 9, 9, 9, 9])),
        replace(box, frame=INERTIAL, names=("z",), barrier=KeepOut.spheres(1.0, (9, 0, 0))),
        replace(box, frame=INERTIAL, names=("v",), barrier=SpeedLimit(1.0)),
        replace(box, frame=INERTIAL, anchor=FixedPoints(np.zeros(3))),
        replace(box, anchor=Ephemeris(gravity, OBLATE.state)),
        replace(box, frame=VelocityAxis(7600.0)),
    ]
    missions = [replace(mission, constraints=(box, each)) for each in others]
    missions.append(replace(mission, dynamics=replace(gravity, drag_rate=1e-9)))
    missions.append(replace(mission, dynamics=type("Lumpy", (Gravity,), {})()))
    missions.append(replace(mission, tracking=(Tracking(TARGET, SECOND, 1.0, 0.1, (1.0, 0.1)),)))
    missions.append(replace(mission, constraints=(replace(box, window=(-9.0, -1.0)),)))
    point = FixedPoints(OBLATE.state[:3])
    room = replace(box, frame=INERTIAL, anchor=point)
    still = replace(mission, target=point, constraints=(room,))
    missions.append(replace(still, dynamics=Orbit(moon=True).gravity))
    missions.append(replace(still, constraints=(replace(room, frame=box.frame),)))
    assert farthest_end(mission, 0) == farthest_end(still, 0) == FOREVER
    assert farthest_end(replace(mission, dynamics=OBLATE.gravity), 0) == FOREVER - 1
    assert [farthest_end(each, 0) for each in missions] == [0] * len(missions)


def test_a_target_on_an_open_orbit_is_refused():
    bench = CycleBench(Hold(relative=True))
    mission = bench.mission()
    target = Ephemeris(mission.dynamics, bench.targets[0] * np.repeat([1.0, 1.5], 3))
    box = replace(mission.constraints[0], anchor=target)
    mission = replace(mission, target=target, constraints=(box,))
    assert bench.prove(initial=bench.initial(bench.knowledge(mission)))[1].obstacle == NO_CYCLE


def test_an_impulse_at_the_very_limit_can_still_be_sent_once_it_is_turned():
    bench = CycleBench(Hold(orbit=OVAL, relative=True, limit=1.0))
    plan, start, way = bench.plan, bench.plan.cycle[0], np.array([0.0, 0.0, 1.0])
    # Out, back and to rest, with no feedback. The second impulse is the limit.
    times, places = start + np.array([10, 20, 30]) * SECOND, [plan.segment_at(start) + 1] * 3
    states = [np.zeros(6), np.append(5.0 * way, 0.5 * way), np.append(np.zeros(3), -0.5 * way)]
    plan = replace(
        plan,
        edges=np.insert(plan.edges, places, times),
        burns=np.insert(plan.burns, places, times),
        commands=np.insert(plan.commands, places, np.outer([0.5, -1.0, 0.5], way), axis=0),
        states=np.insert(plan.states, places, states, axis=0),
        gains={**plan.gains, start: np.insert(plan.gains[start], [1] * 3, 0.0, axis=0)},
    )
    assert flown(bench, bench.proved(plan)).commands


# The steady mission about a circle.


def test_a_steady_mission_holds_only_within_the_region_and_for_a_finite_extent():
    steady = steady_of(CycleBench(Hold()).mission(), 0, FOREVER)
    extents = Extent(1.9e5, 1.0, 1.0), Extent(2.1e5, 1.0, 1.0), Extent(1.0, np.inf, 1.0)
    assert [steady.mission(each, SECOND) is None for each in extents] == [False, True, True]


def test_a_cycle_is_refused_if_its_band_leaves_the_region():
    """The target begins at its apogee, and is still high when the plan ends."""
    for eccentricity, found in (-0.01, None), (-0.02, NO_CYCLE):
        assert obstacle(CycleBench(Hold(orbit=Orbit(eccentricity=eccentricity)))) == found


@pytest.mark.parametrize(("j2", "found"), [(0.01, True), (0.2, False)])
def test_the_point_mass_must_bound_the_real_fields_gradient(j2, found):
    """For the first nanosecond, in which the band is still narrow."""
    mission = CycleBench(Hold(orbit=Orbit(j2=j2), flight=0)).mission()
    assert (steady_of(mission, 0, 1).mission(Extent(), SECOND) is not None) == found


def test_a_perturbed_targets_band_is_taken_to_the_cycles_end_which_must_be_near():
    mission = CycleBench(Hold(orbit=OBLATE)).mission()
    assert steady_of(mission, 0, 3000 * SECOND).turn > steady_of(mission, 0, SECOND).turn
    assert steady_of(mission, 0, 9 * mission.least_end(0)) is None


@pytest.mark.parametrize(
    ("keys", "held"), [({"acceleration": 0.02, "dwell": 35}, 30.0), (THRUST, 10.0)]
)
def test_a_command_errs_by_the_frames_turn_for_as_long_as_it_lasts(keys, held):
    steady = steady_of(CycleBench(Hold(orbit=OVAL, **keys)).mission(), 0, FOREVER)
    error = steady.mission(Extent(command=0.5), SECOND).actuator.fixed_error
    assert error == pytest.approx(steady.turn * held * 0.5, rel=1e-3)


def test_the_observers_defect_within_a_burn_counts_as_a_disturbance():
    mission = CycleBench(Hold(acceleration=1e4, dwell=35)).mission()
    steady = steady_of(mission, 0, FOREVER).mission(Extent(), SECOND)
    defect = any_defect(mission.dynamics, 7600.0, 1e4, span=30.0)
    assert steady.disturbance_bound - mission.disturbance_bound >= 2.0 * defect


def test_a_constraint_keeps_its_faces_and_its_lag_about_the_circle():
    mission = CycleBench(Hold(orbit=OBLATE)).mission()
    box = mission.constraints[0]
    late = replace(box, placement_error=PlacementError(mission.dynamics, lag=2.0))
    steady = steady_of(replace(mission, constraints=(box, late)), 0, SECOND)
    own = steady.mission(Extent(), SECOND)
    assert [each.barrier for each in own.constraints] == [box.barrier] * 2
    assert own.constraints[0].placement_error is None
    assert vars(own.constraints[1].placement_error) == vars(PlacementError(own.dynamics, lag=2.0))


def test_a_cycle_that_outgrows_each_extent_that_is_assumed_is_refused(monkeypatch):
    bench, speeds = CycleBench(Hold()), iter(2.0 ** np.arange(99))
    circling = type(bench.proved().cycle.steady)
    monkeypatch.setattr(circling, "extent", lambda *_: Extent(speed=next(speeds)))
    assert obstacle(bench) == NO_CYCLE
