import math

import numpy as np

from rit_cbf.filters import SafetyFilter
from rit_cbf.scenario import load_scenario
from rit_cbf.tubes import Ball
from rit_cbf.tubes.prediction import Belief


def test_a_request_that_would_leave_the_region_does_not_spoil_a_smaller_thrust():
    scenario = load_scenario("stationkeeping")
    safety, request = SafetyFilter(scenario.mission), np.array([30.0, 0.0, 0.0])
    condition = safety.thrust_condition([Belief(0, scenario.initial_state, Ball(5.0, 0.005))])
    assert safety.correct(condition, request, math.inf).verdict.certified
    condition.excess(request)
    assert not condition.in_region
