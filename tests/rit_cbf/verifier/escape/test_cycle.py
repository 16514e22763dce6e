"""A cycle alone keeps its bounds over many stages, and each of its checks refuses what it must."""

from dataclasses import replace

import numpy as np
import pytest

from cycle_bench import OBLATE, CycleBench, Hold, Orbit, attack, drawn, nearness
from escape_bench import FACES, fronted
from rit_cbf import SECOND
from rit_cbf.constraints.barriers import HalfSpaces, KeepOut, SpeedLimit
from rit_cbf.model.anchors import Ephemeris, FixedPoints
from rit_cbf.model.frames import INERTIAL
from rit_cbf.model.timers import FOREVER
from rit_cbf.verifier.escape.flight import Flight
from rit_cbf.verifier.escape.plan import NO_BURN, sealed
from rit_cbf.verifier.escape.proof import Prover
from rit_cbf.verifier.escape.review import BUDGET, NO_CYCLE, TOO_SHORT
from rit_cbf.verifier.escape.steady import farthest_end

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


@pytest.mark.parametrize(("window", "found"), [((1e6, 2e6), NO_CYCLE), ((-9.0, -1.0), None)])
def test_a_window_counts_unless_it_has_closed(window, found):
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
    ]
    missions = [replace(mission, constraints=(box, each)) for each in others]
    missions.append(replace(mission, dynamics=replace(gravity, drag_rate=1e-9)))
    assert farthest_end(mission, 0) == FOREVER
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
    fixes, errors = bench.fixes(np.random.default_rng(0)), np.zeros((3, len(bench.targets), 6))
    assert bench.fly(bench.proved(plan), fixes, errors).commands
