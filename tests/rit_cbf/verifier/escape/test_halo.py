"""An escape's local constants, against the worst truths on the 9:2 halo orbit."""

from dataclasses import replace

import numpy as np
import pytest

from halo import MODEL, before_perilune, flown, worst_truths
from rit_cbf.constraints.barriers import HalfSpaces
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.mission import Mission
from rit_cbf.model.actuator import Actuator
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import block_norms, norms
from rit_cbf.model.station import Station
from rit_cbf.model.timers import SECOND, Timers
from rit_cbf.tubes import TightTube
from rit_cbf.tubes.growth import growth_matrices
from rit_cbf.tubes.prediction import Belief
from rit_cbf.verifier.escape.plan import NO_BURN, InitialSet, Plan, sealed
from rit_cbf.verifier.escape.proof import Prover
from rit_cbf.verifier.escape.review import REGION
from rit_cbf.verifier.escape.segments import reference
from worlds import directions

HOUR, SEGMENT, PUSH = 3600, 400, 1e-7
FACES = np.vstack((np.eye(3), -np.eye(3)))


def coast(hours, span, radii, *, sizes=(1e7,) * 6, age=0, offset=(0.0, 0.0, 0.0), **changes):
    """From `hours` before perilune for `span` hours, beside the target by an `offset`.

    A fix comes after an hour. With an `age` (h), a stage without feedback then begins so late.
    """
    target, edges = Ephemeris(MODEL, before_perilune(hours)), np.arange(0, span * HOUR + 1, SEGMENT)
    start = before_perilune(hours) + np.append(offset, np.zeros(3))
    mission = Mission(
        MODEL,
        PUSH,
        Actuator(impulsive=True),
        Timers(SEGMENT * SECOND, 100 * HOUR * SECOND, 100 * HOUR * SECOND),
        Station(*radii),
        (Constraint(tuple("abcdef"), HalfSpaces(FACES, sizes), target),),
        target,
        TightTube,
    )
    mission = replace(mission, **changes)
    initial = InitialSet(mission, Belief(0, start, TightTube(*radii)), HOUR * SECOND, 0, np.inf)
    states = Ephemeris(MODEL, start).states(edges[:-1] * 1.0)[:, 0] - initial.origins(
        edges[:-1] * SECOND
    )
    gains = {(1 + age) * HOUR * SECOND: np.zeros((0, 3, 6))} if age else {}
    count = len(states)
    return initial, Plan(
        edges * SECOND, np.full(count, NO_BURN), np.zeros((count, 3)), states, gains
    )


@pytest.fixture(autouse=True)
def _short_flights(monkeypatch):
    monkeypatch.setattr(Mission, "least_end", lambda self, time: time)


def escape_of(initial, plan):
    escape, review = Prover(initial).prove(sealed(plan))
    assert escape, review.obstacle
    return escape


@pytest.mark.parametrize(
    ("hours", "span", "radii", "looseness"),
    [(4, 6, (1e3, 0.01), 1.15), (4, 6, (1e4, 0.1), 2.0), (60, 24, (1e4, 0.1), 1.1)],
    ids=["perilune", "a wide tube there", "far from it"],
)
def test_the_bounds_hold_the_worst_truths_and_are_near_them(hours, span, radii, looseness):
    ways = np.vstack((FACES, directions(np.random.default_rng(0), 40)))
    aims = np.hstack((ways, 0.0 * ways))
    path, truths = worst_truths(before_perilune(hours), span * HOUR, aims, radii, PUSH, 40.0)
    errors = (truths - path[:, None])[1:, :, :3].reshape(-1, SEGMENT // 40, len(aims), 3)
    farthest, reached = norms(errors).max(axis=(1, 2)), (errors @ FACES.T).max(axis=(1, 2))
    # A face is judged by the tube's shape only where it is near.
    loose = escape_of(*coast(hours, span, radii))
    sizes = np.full(6, 1.1 * loose.reaches.max())
    escape = escape_of(*coast(hours, span, radii, sizes=sizes))
    assert (farthest <= escape.reaches).all()
    assert (reached <= escape.bounds + sizes).all()
    assert escape.reaches[-1] < looseness * farthest[-1]


@pytest.mark.parametrize(("hours", "age", "looseness"), [(2, 2, 30.0), (60, 12, 1.5)])
def test_a_stage_allows_for_the_worst_error_of_an_old_fix(hours, age, looseness):
    radii, aims = (1e2, 1e-3), np.random.default_rng(1).normal(size=(60, 6))
    aims[:30, 3:], aims[30:, :3] = 0.0, 0.0
    (entry,) = escape_of(*coast(hours, age + 2, radii, age=age)).entries.values()
    path, truths = worst_truths(before_perilune(hours - 1), age * HOUR, aims, radii, PUSH, 40.0)
    worst = block_norms(truths[-1] - path[-1]).max(axis=0)
    assert (worst <= entry.error).all()
    assert entry.error[0] < looseness * worst[0]


def test_the_tube_holds_a_chaser_beside_a_target_that_is_off_its_path():
    rng, offset, count = np.random.default_rng(2), (0.0, 2e3, 0.0), 60
    starts = before_perilune(1) + np.hstack((2e3 * directions(rng, count), np.zeros((count, 3))))
    starts = np.vstack((before_perilune(1), starts))
    both = flown(
        np.vstack((starts, starts + np.append(offset, [0, 0, 0]))), 20.0, np.zeros((360, 1, 3))
    )
    targets, chasers = np.split(both, 2, axis=1)
    apart = block_norms(targets - targets[:, :1]).max(axis=(0, 1))
    offsets = (chasers - targets)[1:, :, :3]
    farthest = norms(offsets - offsets[:, :1]).reshape(18, -1).max(axis=1)
    escape = escape_of(
        *coast(
            1,
            2,
            (0.0, 0.0),
            offset=offset,
            station=Station(0.0, 0.0, relative=True),
            target_error=lambda times: np.tile(apart, (len(times), 1)),
        )
    )
    assert (farthest <= escape.reaches).all()
    assert escape.reaches[-1] < 40.0 * farthest[-1]


def test_a_segments_constants_hold_all_over_its_neighbourhood():
    initial, plan = coast(2, 4, (1.0, 1e-3))
    segments, rng = reference(initial, plan, len(plan))[0], np.random.default_rng(3)
    times = plan.edges[:-1] / 1e9 + SEGMENT * rng.random((40, 1))
    points = initial.mission.target.states(times.ravel())[:, 0, :3].reshape(40, -1, 3)
    inwards = MODEL.bodies[1] - points
    points += inwards * (0.0999 * norms(inwards).min(axis=0) / norms(inwards))[..., None]
    gradients = np.linalg.norm(MODEL.gradient(points), 2, axis=(2, 3)).max(axis=0)
    assert (gradients <= segments.local[:, 1]).all()
    assert (segments.local[:, 1] < 1.05 * gradients).all()


def test_a_tube_that_outgrows_its_neighbourhood_is_refused():
    assert escape_of(*coast(60, 1, (3e6, 0.0)))
    assert (
        Prover((wide := coast(60, 1, (4e6, 0.0)))[0]).prove(sealed(wide[1]))[1].obstacle == REGION
    )


@pytest.mark.parametrize(("error", "obstacle"), [(1e3, None), (2e4, REGION)])
def test_a_target_that_may_be_outside_the_region_is_refused(error, obstacle):
    """Far from the Moon, L_2 stays under the region's beyond its outer edge too."""
    path = Ephemeris(MODEL, before_perilune(60)).states(np.linspace(0.0, HOUR, 10))[:, 0, :3]
    initial, plan = coast(
        60,
        1,
        (0.0, 0.0),
        dynamics=replace(MODEL, max_radius=norms(path).max() + 1e4),
        station=Station(0.0, 0.0, relative=True),
        target_error=lambda times: np.tile((error, 0.0), (len(times), 1)),
    )
    assert Prover(initial).prove(sealed(plan))[1].obstacle == obstacle


def test_each_segment_grows_as_it_would_alone():
    spans, pulls = np.array([400.0, 30.0, 0.0, 9e3]), np.array([5e-7, 5e-7, 1e-9, 1e-10])
    together = growth_matrices(spans, pulls, 5e-6)
    for index, pull in enumerate(pulls.tolist()):
        alone = growth_matrices(np.array([spans[index], 400.0]), pull, 5e-6)[0]
        assert together[index] == pytest.approx(alone, rel=1e-12)
