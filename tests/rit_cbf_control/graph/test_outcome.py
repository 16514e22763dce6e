"""The exit status of a graph, from the order and the way in which its processes end."""

import pytest

from rit_cbf_control.graph.description import CONTROLLER, PLANT, RECORDER, Program
from rit_cbf_control.graph.domain import on_loopback, private_domain
from rit_cbf_control.graph.outcome import Outcome
from rit_cbf_ros.process import Exit

BAG = Program("bag_recorder", "", records=True)


@pytest.mark.parametrize(
    ("endings", "over", "status"),
    [
        ([(RECORDER, Exit.DONE)], False, 0),
        ([(RECORDER, Exit.NOT_GUARANTEED)], False, 1),
        ([(RECORDER, Exit.DONE), (BAG, Exit.DONE), (PLANT, Exit.DONE)], True, 0),
        ([(RECORDER, Exit.DONE), (BAG, Exit.DONE), (PLANT, -11)], True, 0),
        ([(RECORDER, Exit.DONE), (BAG, Exit.FAILED)], True, 1),
        ([(BAG, 1)], True, 1),  # A crash is no verdict.
        ([(CONTROLLER, Exit.DONE)], True, 1),
        ([(PLANT, -9)], True, 1),
        ([(RECORDER, Exit.FAILED), (CONTROLLER, Exit.BAD_INPUT)], True, 2),
    ],
)
def test_a_graph_is_over_when_all_is_recorded_or_anything_fails(endings, over, status):
    outcome = Outcome([CONTROLLER, PLANT, RECORDER, BAG])
    for program, code in endings:
        outcome.ended(program, code)
    assert (outcome.over, outcome.status) == (over, status)


def test_a_claimed_domain_is_not_given_out_again(monkeypatch):
    with private_domain() as first, private_domain() as second:
        monkeypatch.setattr("random.SystemRandom.sample", lambda _, pool, k: [first, second, *pool])
        with private_domain() as third:
            assert len({first, second, third}) == 3


def test_discovery_is_kept_on_this_machine():
    outgoing = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_STATIC_PEERS": "localhost"}
    assert on_loopback(outgoing, 7) == {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_DOMAIN_ID": "7",
    }
