"""How often a thrust that cannot be served is searched for again."""

import numpy as np
import pytest

from rit_cbf import load_scenario
from rit_cbf.filters.escape.pacing import Allowance, Requests

THRUST = np.array([0.04, 0.0, 0.0])


@pytest.fixture
def refused():
    requests = Requests(impulsive=False, idle=False)
    requests.answer(5, THRUST, None)
    return requests


def test_a_refused_thrust_is_tried_again_for_one_sample_only(refused):
    assert list(refused.ladder([16, 4, 1], 1.05 * THRUST)) == [1]
    assert list(refused.ladder([16, 4, 1], -THRUST)) == [4, 1]


@pytest.mark.parametrize(("commitments", "stands"), [([10, 3, 1], 4), ([6, 2, 1], 4), ([2, 1], 2)])
def test_a_repeated_correction_stands_for_four_samples_within_its_stage(
    refused, commitments, stands
):
    assert refused.correction_commitment(commitments, THRUST) == stands
    assert refused.correction_commitment(commitments, -THRUST) == 1


@pytest.mark.parametrize(("period", "reviews"), [(0.1, 4), (1, 4), (3, 12)])
def test_the_allowance_grows_with_a_sample_longer_than_a_second(period, reviews):
    allowance = Allowance(
        load_scenario("stationkeeping", {"timers.sample_period": period}).mission.ration
    )
    assert allowance.covers(reviews, 50)
    assert not allowance.covers(reviews + 1, 50)
    allowance.spend(50)
    assert not allowance.covers(reviews, 50)


@pytest.mark.parametrize(("name", "escape"), [("rendezvous", "auto"), ("stationkeeping", "off")])
def test_only_thrust_with_escapes_is_rationed(name, escape):
    mission = load_scenario(name, {"filter.escape": escape}).mission
    assert Allowance(mission.ration).covers(1000, 10**6)
