"""What the controller does with the fixes of a tracked body, and with orders."""

from dataclasses import replace

import numpy as np
import pytest

from rit_cbf import SECOND, BodyFix, Measurement, Order, Reason, parse_scenario

SCENARIO = """
duration: 10 min
dynamics: {model: double_integrator, disturbance_bound: 1e-5}
chaser: {point: [20, 0, 0]}
actuator: {kind: impulsive, limit: 1}
timers: {sample_period: 1, measurement_interval: 20}
station: {position_limit: 0.1, velocity_limit: 1e-3}
tracking: [{body: target, interval: 10, position_limit: 1, velocity_limit: 0.01}]
guidance: {law: none}
filter: {lookahead: 1, escape: "off"}
constraints: [{name: zone, kind: keep_out_sphere, radius: 10}]
"""


def body(time, x=0.0, bounds=(1.0, 0.01), name="target"):
    return BodyFix(time * SECOND, name, [x, 0, 0, 0, 0, 0], *bounds, (time + 10) * SECOND)


def fly(bodies, last, **overrides):
    """The decisions of a chaser at rest, with a fix every 20 s."""
    controller, decisions = parse_scenario(SCENARIO, overrides).controller(), []
    for time in range(last + 1):
        if time % 20 == 0:
            state = [20, 0, 0, 0, 0, 0]
            controller.handle(Measurement(time * SECOND, state, 0.1, 1e-3, (time + 20) * SECOND))
        for fix in (fix for fix in bodies if fix.time == time * SECOND):
            controller.handle(fix)
        decisions.append(controller.step(time * SECOND))
    return decisions


def lapsed(decisions, reason):
    return [d.time // SECOND for d in decisions if reason in {lapse.reason for lapse in d.lapses}]


def test_an_overdue_body_is_a_lapse_until_its_fix():
    decisions = fly([body(2), body(15)], 19)
    assert lapsed(decisions, Reason.BODY_OVERDUE) == [0, 1, 12, 13, 14]
    assert sum(decision.guaranteed for decision in decisions) == 15


@pytest.mark.parametrize("relative", [False, True])
def test_a_disjoint_body_fix_is_a_lapse_until_one_agrees(relative):
    decisions = fly([body(0), body(10, 2.5), body(15, 2.5)], 24, **{"station.relative": relative})
    # A relative tube was carried about a target that may have been false, so it needs a new fix.
    assert lapsed(decisions, Reason.BODY_INCONSISTENT) == list(range(10, 20 if relative else 15))
    assert decisions[20].guaranteed


@pytest.mark.parametrize(
    ("fix", "word"),
    [
        (body(10, bounds=(2.0, 0.01)), "exceed its limits"),
        (body(10, np.nan), "finite"),
        (body(10, name="zone"), "does not track"),
    ],
)
def test_a_bad_body_fix_is_refused(fix, word):
    decision = fly([body(0), fix], 10)[-1]
    assert word in decision.warnings[0]
    assert not decision.guaranteed


def test_only_absolute_fixes_pay_for_the_targets_uncertainty():
    absolute, relative = (fly([body(0)], 0, **{"station.relative": r})[0] for r in (False, True))
    assert relative.margins[0] > 9.8
    assert absolute.margins[0] < 8.9
    assert relative.estimate.state.tolist() == [20, 0, 0, 0, 0, 0]


def test_a_tracked_zone_moves_with_its_fixes():
    tracking = [{"body": "zone", "interval": 10, "position_limit": 1, "velocity_limit": 0.01}]
    near, far = (fly([body(0, x, name="zone")], 0, tracking=tracking)[0] for x in (3.0, 0.0))
    assert far.margins[0] - near.margins[0] == pytest.approx(3.0, abs=0.01)


def test_a_shape_that_is_no_ellipsoid_is_refused():
    controller = parse_scenario(SCENARIO, {"tracking": []}).controller()
    fix = Measurement(0, [20, 0, 0, 0, 0, 0], 0.1, 1e-3, 20 * SECOND)
    controller.handle(replace(fix, shape=np.ones((6, 6)) - 0.5 * np.eye(6)))
    assert "semidefinite" in controller.step(0).warnings[0]


def test_orders_change_the_law_and_the_goal_and_abort():
    controller = parse_scenario(SCENARIO, {"tracking": []}).controller()
    controller.handle(Measurement(0, [20, 0, 0, 0, 0, 0], 0.1, 1e-3, 20 * SECOND))
    asked = []
    orders = [
        Order(0, law="approach", goal=(30, 0, 0)),
        Order(0, abort=True),
        Order(0, law="os:getcwd"),
        Order(0, goal=(20, -90, 0)),
    ]
    for time, order in enumerate(orders):
        controller.handle(order)
        decision = controller.step(time * SECOND)
        asked.append(np.sign(decision.nominal[:2]).tolist())
        assert bool(decision.warnings) == (time == 2)
    assert asked == [[1, 0], [0, 0], [0, 0], [-1, -1]]
