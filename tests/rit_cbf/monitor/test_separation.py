"""Fleets in flight, with the real plant and link (docs/fleets.md)."""

from dataclasses import replace

import numpy as np
import pytest

from disrupted_fleets import Flight
from orbit_sim.fleet import FleetPlant
from random_fleets import drawn_fleet
from rit_cbf import SECOND, Change, Reason, parse_fleet
from rit_cbf.events import Message, Plane, Terms
from rit_cbf_tools.fleet_simulation import simulate_fleet

PAIR = """
duration: 30 s
separation: 1 m
fleet:
  - name: a
    chaser: {state: {position: [-2, 0, 0], velocity: [0, 0, 0]}}
    guidance: {goal: [2, 0, 0]}
  - name: b
    chaser: {state: {position: [2, 0, 0], velocity: [0, 0, 0]}}
    guidance: {goal: [-2, 0, 0]}
dynamics: {model: double_integrator, disturbance_bound: 1.0e-4}
actuator: {kind: continuous, limit: 0.3, relative_error: 2 %}
timers: {sample_period: 0.5 s, measurement_interval: 1 s}
station: {position_limit: 5 mm, velocity_limit: 1 mm/s}
guidance: {max_speed: 0.3, tolerance: 0.1}
plant: {disturbance: adversarial}
constraints: [{name: room, kind: box, half_widths: [4, 4, 0.3]}]
"""
RAMMING = {"law": "approach", "closing_rate": 0.5, "max_speed": 3}


def fly(overrides=None, meddle=lambda time, controllers, fleet: None):
    fleet = parse_fleet(PAIR, overrides)
    plant = FleetPlant(fleet)
    controllers = {name: each.controller() for name, each in fleet.members.items()}
    decisions = {name: [] for name in controllers}
    for time in range(0, plant.last_sample + 1, SECOND // 2):
        meddle(time / SECOND, controllers, fleet)
        for name, events in plant.advance(time).items():
            for event in events:
                controllers[name].handle(event)
            decisions[name].append(controllers[name].step(time))
            plant.submit(name, decisions[name][-1])
    return decisions, plant.verdict()


def assured(decisions):
    return all(each.assured for own in decisions.values() for each in own)


def ends(decisions):
    return [own[-1].estimate.state[0] for own in decisions.values()]


TRACKED = {
    "tracking": [{"body": "target", "interval": 2, "position_limit": 0.01, "velocity_limit": 1e-4}],
    "station.relative": True,
}


@pytest.mark.parametrize(
    "overrides",
    [
        {"plant.link": {"loss": 0.3, "duplication": 0.5, "jitter": 1, "choice": "adversarial"}},
        {"fleet.a.timers.input_delay": 1.5, "actuator.timing_error": 0.002},
        pytest.param(TRACKED, marks=pytest.mark.slow),
    ],
)
def test_two_that_meet_head_on_swap_places(overrides):
    decisions, verdict = fly({"duration": 45, **overrides})
    assert (assured(decisions), verdict.safe) == (True, True)
    assert ends(decisions) == pytest.approx([2, -2], abs=0.1)


@pytest.mark.parametrize("link", [{"loss": 1}, {"silences": [{"name": "b"}]}])
def test_with_no_word_from_the_other_each_stops_at_its_side_of_the_first_plane(link):
    decisions, verdict = fly({"plant.link": link, "guidance": RAMMING, "duration": 12})
    assert (assured(decisions), verdict.safe) == (True, True)
    assert 1.0 < verdict.closest.distance < 1.1


class Greedy:
    """Offers planes at random, names strangers, and sometimes raises."""

    intent = None

    def __init__(self, peer):
        self._random, self._peer = np.random.default_rng(1), peer

    def planes(self, problem, around, *_):
        around.faces[:] = 0.0
        if self._random.random() < 0.1:
            raise RuntimeError("no plane")
        turn = self._random.normal(0.0, 0.02)
        plane = Plane((np.cos(turn), np.sin(turn), 0.0), self._random.normal(0.0, 0.1))
        return {self._peer: plane, "stranger": plane}

    def neighbours(self):
        return ()

    def recipients(self, around):
        return {self._peer: True}


@pytest.mark.faulty_search
def test_no_negotiator_can_bring_two_together():
    held = set()

    def meddle(time, controllers, fleet):
        held.update(controllers["b"]._monitor.separation.sides)
        for name, peer in ("ab", "ba") * (time == 0):
            controllers[name].member.negotiator = Greedy(peer)

    decisions, verdict = fly({"guidance": RAMMING, "fleet.b.timers.input_delay": 1}, meddle)
    assert (assured(decisions), verdict.safe) == (True, True)
    assert len(held) > 2
    assert verdict.closest.distance < 1.5


def restarting(*names):
    def meddle(time, controllers, fleet):
        for name in names * (time == 6.5):
            controllers[name] = fleet.members[name].controller(restarted=True, incarnation=1)

    return meddle


@pytest.mark.parametrize("names", ["a", "b", "ab"])
def test_a_restarted_member_lapses_until_it_has_a_plane_again(names):
    decisions, verdict = fly({"duration": 45}, restarting(*names))
    lapses = {each.reason for decision in decisions[names[0]] for each in decision.lapses}
    assert Reason.NO_SEPARATION in lapses
    assert all(each.assured for own in decisions.values() for each in own[24:])
    assert verdict.safe
    assert ends(decisions) == pytest.approx([2, -2], abs=0.1)


def test_a_restarted_member_that_hears_nothing_stops_and_claims_nothing():
    decisions, verdict = fly({"plant.link.silences": [{"name": "a", "time": 6}]}, restarting("a"))
    assert not any(each.guaranteed or each.nominal.any() for each in decisions["a"][13:])
    assert "beside b" in decisions["a"][-1].lapses[0].detail
    assert np.ptp([each.estimate.state[:3] for each in decisions["a"][30:]], axis=0).max() < 0.05
    assert verdict.safe


@pytest.mark.parametrize(
    ("change", "taken"),
    [
        ({}, True),
        ({"time": SECOND}, False),
        ({"recipient": "c"}, False),
        ({"sender": "c"}, False),
        ({"terms": Terms(0, 0, 1, (Plane((1, 0, 0), 1.499),))}, False),
    ],
)
def test_a_plane_is_taken_only_if_the_sender_keeps_it_by_then_and_the_brake_does(change, taken):
    fleet = parse_fleet(PAIR)
    plant, controller = FleetPlant(fleet), fleet.members["b"].controller()
    offer = Message("a", "b", 0, Terms(0, 0, 1, (Plane((1, 0, 0), -1.0),)))
    for time in (0, SECOND // 2):
        for event in plant.advance(time)["b"] + [replace(offer, **change)] * bool(time):
            controller.handle(event)
        plant.submit("b", decision := controller.step(time))
    assert decision.assured
    assert [plane.offset for _, plane in controller._monitor.separation.sides] == [-1.0 * taken]


@pytest.mark.parametrize(("restarted", "incarnation"), [(True, 0), (False, 1)])
def test_a_controller_that_could_pass_for_the_first_is_refused(restarted, incarnation):
    with pytest.raises(ValueError, match="the first controller has incarnation 0"):
        parse_fleet(PAIR).members["b"].controller(restarted, incarnation)


@pytest.mark.parametrize(
    "change",
    [
        {"time": None},
        {"sender": ["a"]},
        {"terms": None},
        {"terms": Terms(float("nan"), 0, 1, ())},
        {"terms": Terms(-1, 0, 1, ())},
        {"terms": Terms(0, 0, float("inf"), ())},
        {"terms": Terms(0, 0, 1, ((1, 0, 0, 0),))},
    ],
)
def test_a_malformed_message_cannot_be_made(change):
    with pytest.raises((TypeError, ValueError), match=r"give|negative"):
        replace(Message("a", "b", 0, Terms(0, 0, 1, ())), **change)


def test_no_negotiator_can_add_a_plane_to_a_message():
    assert Message("a", "b", 0, Terms(0, 0, 1, [])).terms.planes == ()


def test_after_a_false_clock_it_waits_until_the_peer_keeps_the_plane_that_it_took():
    still = {"guidance.law": "none", "plant.disturbance": "none"}  # No command ends later.
    fleet = parse_fleet(PAIR, {"fleet.b.timers.input_delay": 3, **still})
    plant, controller = FleetPlant(fleet), fleet.members["a"].controller()
    plane, certified = Plane((1, 0, 0), 1.0), {}
    controller.member.negotiator = negotiator = Greedy("b")
    negotiator.planes = lambda *_: {"b": plane}
    for time in range(0, 6 * SECOND, SECOND // 2):
        for event in (*plant.advance(time)["a"], Message("b", "a", 0, Terms(0, -1, 0, ()))):
            controller.handle(event)
        if time == SECOND:  # The answer is for t = 4 s, and the clock reads 10 s.
            controller.handle(Message("b", "a", 4 * SECOND, Terms(0, 0, 2, (plane,))))
            controller.step(10 * SECOND)
        certified[time / SECOND] = controller.step(time).guaranteed
    assert controller._monitor.separation.sides == (("b", plane),)
    assert [time for time, each in certified.items() if each] == [0, 0.5, 4, 4.5, 5, 5.5]


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(each, marks=pytest.mark.slow) for each in range(1, 8))]
)
def test_certified_spacecraft_share_a_plane_and_keep_it_through_every_disruption(seed):
    flight = Flight(seed).fly(100)
    assert flight.counts["assured"] > 100
    assert flight.counts["unshared"] == 0
    assert 0.0 <= min(flight.least.values()) < 0.1


def test_a_user_may_change_any_constraint_of_a_member_but_the_separation():
    def meddle(time, controllers, fleet):
        if time == 4:
            controllers["a"].handle(Change(0, "separation"))
            controllers["a"].handle(Change(0, "far", "{kind: keep_in_sphere, radius: 5}"))
        if time == 10:
            orbit = {"state": {"position": [0, 20, 0], "velocity": [0, 1, 0]}}
            zone = {"kind": "keep_out_sphere", "radius": 1, "orbit": orbit}
            controllers["b"].handle(Change(0, "moving", zone))

    decisions, verdict = fly({"duration": 12}, meddle)
    assert [each.accepted for each in decisions["a"][8].answers] == [False, True]
    assert (assured(decisions), verdict.safe) == (True, True)
    assert decisions["a"][-1].added_margins.keys() == {"separation", "far"}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("hostile", [True, False])
def test_drawn_fleets_stay_apart_and_ordinary_ones_arrive(seed, hostile):
    summary = simulate_fleet(drawn_fleet(seed, hostile=hostile))
    assert (summary["safe"], summary["assured"]) == (True, True)
    assert summary["goal_reached"] or hostile
