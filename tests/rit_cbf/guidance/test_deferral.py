"""When a planner with no goal leaves the flight to the escape."""

import math

import numpy as np

from rit_cbf.events import Command, Status
from rit_cbf.guidance import Situation
from rit_cbf.guidance.planning.deferral import Deferral
from rit_cbf.tubes import Ball
from rit_cbf.tubes.prediction import Belief

PUSH = np.array([1e-3, 0.0, 0.0])


def situation(escape_fuel, *sent):
    commands = tuple(Command(1, 0, each, Status.CERTIFIED) for each in sent)
    belief = Belief(0, np.zeros(6), Ball(0.0, 0.0))
    return Situation(belief, 0, 1, 1.0, 1.0, escape_fuel=escape_fuel, sent=commands)


def test_with_impulses_it_plans_only_while_there_is_no_escape():
    deferral = Deferral(impulsive=True)
    assert deferral.for_good(situation(5.0))
    assert not deferral.for_good(situation(math.inf))


def test_under_thrust_a_far_cheaper_plan_is_flown():
    deferral = Deferral(impulsive=False)
    assert deferral.lets(PUSH, 0.01, situation(0.2))
    assert not deferral.lets(PUSH, 0.1, situation(0.2))


def test_a_plan_that_was_overruled_gives_way_until_the_escape_is_lost():
    deferral = Deferral(impulsive=False)
    deferral.lets(PUSH, 0.01, situation(0.2))
    assert not deferral.for_good(situation(0.2, PUSH))
    deferral.lets(np.zeros(3), 0.01, situation(0.2))
    assert deferral.for_good(situation(0.2, PUSH))
    assert deferral.for_good(situation(0.2))
    assert not deferral.for_good(situation(math.inf))


def test_the_escapes_thrust_overrules_no_planner_that_has_not_yet_asked():
    deferral = Deferral(impulsive=False)
    deferral.lets(np.zeros(3), 0.0, situation(0.2))
    assert not deferral.for_good(situation(0.2, PUSH))
