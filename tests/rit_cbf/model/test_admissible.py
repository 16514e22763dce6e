"""The minimum, the limit of each axis, the fixed error and the length of a burn."""

import numpy as np
import pytest

from rit_cbf.model.actuator import Actuator
from rit_cbf.model.admissible import AxisLimits
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.timers import SECOND
from worlds import ECCENTRIC_STATE, LOW_ORBIT, directions

AXES = AxisLimits((0.5, 1.0, 2.0), Ephemeris(LOW_ORBIT, ECCENTRIC_STATE))


@pytest.mark.parametrize("minimum", [0.0, 0.1, 0.5])
def test_any_command_is_made_admissible_and_then_left_alone(minimum):
    rng, actuator = np.random.default_rng(0), Actuator(True, minimum=minimum, axes=AXES)
    for command in directions(rng, 300) * 10.0 ** rng.uniform(-2, 1, (300, 1)):
        time, limit = int(rng.integers(5000)) * SECOND, rng.choice([0.05, 0.5, actuator.limit])
        admissible = actuator.admissible(time)
        sent = admissible.nearest(command, limit)
        assert admissible.holds(sent, limit)
        assert admissible.nearest(sent, limit) is sent
        assert (sent is command) == admissible.holds(command, limit)


def test_a_command_is_clipped_on_the_axis_that_it_exceeds():
    axes, admissible = AXES.at(900 * SECOND), Actuator(True, axes=AXES).admissible(900 * SECOND)
    sent = admissible.nearest(np.array([0.7, -0.9, 0.1]) @ axes, np.inf)
    assert axes @ sent == pytest.approx([0.5, -0.9, 0.1])


def test_the_bound_on_the_rounding_is_the_most_that_it_moves_a_command():
    rng, actuator = np.random.default_rng(1), Actuator(True, minimum=1.0)
    rounded = actuator.admissible(0).rounded
    for least, most in np.sort(rng.uniform(0, 1.5, (40, 2))):
        commands = np.linspace(least, most, 101)[:, None] * directions(rng, 101)
        moved = max(np.linalg.norm(rounded(each, np.inf) - each) for each in commands)
        assert moved - 1e-12 <= actuator.rounding(least, most) <= moved + 0.01


def test_the_components_are_bounded_all_through_a_span():
    rng, edges = np.random.default_rng(2), np.arange(0, 6001, 300) * SECOND
    commands = directions(rng, len(edges) - 1)
    bounds = AXES.over(edges[:-1], edges[1:]).components(commands)
    for first, command, bound in zip(edges, commands, bounds, strict=False):
        times = first + np.arange(301) * SECOND
        dense = np.abs(AXES.over(times, times).axes[:, 0] @ command).max(axis=0)
        assert (dense <= bound + 1e-15).all()
        assert (bound < dense + 0.05).all()


def test_the_fixed_error_is_that_of_every_command_but_zero():
    actuator = Actuator(True, 0.1, error_cap=0.05, fixed_error=0.01)
    found = [actuator.error(size) for size in (0.0, 1e-300, 0.2, 9.0)]
    assert found == pytest.approx([0.0, 0.01, 0.03, 0.06])


def test_a_burn_lasts_whole_milliseconds():
    actuator = Actuator(True, limit=1.0, acceleration=0.3)
    found = [actuator.duration(size) / SECOND for size in (0.0, 1e-12, 1.0)]
    assert found == [0.0, 0.001, 3.334]
