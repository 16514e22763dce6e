"""The planner's Kalman filter, on a table where the truth is known."""

import numpy as np
import pytest

from rit_cbf import load_scenario
from rit_cbf.events import Command, Status
from rit_cbf.guidance import Situation
from rit_cbf.guidance.planning.smoother import Smoother
from rit_cbf.model.arrays import block_norms
from rit_cbf.model.timers import SECOND
from rit_cbf.tubes.prediction import Belief
from rit_cbf_tools.simulation import simulate
from worlds import table

RADII = np.array([1.0, 0.1])


def errors(kick, *, told):
    """Of each fix and of the smoothed state, with an impulse after the twentieth."""
    mission, random = table(), np.random.default_rng(0)
    smoother, truth, found, sent = Smoother(mission), np.zeros(6), [], ()
    for time in range(0, 400 * SECOND, 10 * SECOND):
        error = np.repeat(RADII, 3) * random.uniform(-0.57, 0.57, 6)
        belief = Belief(time, truth + error, mission.tube(*RADII))
        situation = Situation(belief, time, time + 10 * SECOND, 10.0, 1.0, sent=sent)
        smoother.note(situation)
        offset = smoother.offset(situation)
        assert (block_norms(offset) <= RADII * (1.0 + 1e-9)).all()
        found.append([block_norms(error), block_norms(error + offset)])
        change = np.array([kick * (time == 200 * SECOND), 0.0, 0.0])
        sent = (Command(1, time, change, Status.CERTIFIED),) * (told and bool(change.any()))
        truth[3:] += change
        truth[:3] += 10.0 * truth[3:]
    return np.array(found)


@pytest.mark.parametrize("kick", [0.0, 0.05])
def test_it_knows_the_velocity_far_better_than_a_fix_does(kick):
    raw, smoothed = errors(kick, told=True)[10:, :, 1].mean(axis=0)
    assert smoothed < 0.25 * raw


def test_it_starts_afresh_after_a_burn_that_it_was_not_told_of():
    raw, smoothed = errors(2.0, told=False)[21]
    assert smoothed == pytest.approx(raw)


def test_the_rendezvous_spends_far_less_on_smoothed_fixes():
    smoothed, raw = (
        simulate(load_scenario("rendezvous", {"guidance.smoothing": each}))
        for each in (True, False)
    )
    assert smoothed["goal_reached"]
    assert smoothed["delta_v"] < 0.7 * raw["delta_v"]
