"""Each barrier's affine bound, and its relation to the physical constraint."""

import math

import numpy as np
import pytest

from rit_cbf.constraints.barriers import ApproachCone, HalfSpaces, KeepInSphere, KeepOut, SpeedLimit
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.constraints.polytopes import box, icosahedron
from rit_cbf.model.anchors import Ephemeris, FixedPoints
from rit_cbf.model.dynamics import Gravity
from worlds import constraint_of, directions

SHAPES = ["plane", "sphere", "ellipsoid", "keep_in", "cone", "speed", "icosahedron", "box"]
EXACT = np.zeros((1, 2))


def barrier_of(kind):
    return constraint_of(kind, FixedPoints([0, 0, 0]), orbiting=False).barrier


@pytest.mark.parametrize("kind", SHAPES)
def test_the_majorant_holds_over_the_whole_ball(kind):
    barrier, rng, count = barrier_of(kind), np.random.default_rng(0), 20000
    states = rng.normal(size=(count, 1, 6)) * np.repeat([60.0, 0.5], 3)
    states[:50, :, :3], states[25:75, :, 3:] = 0.0, 0.0
    radii = rng.exponential(size=(count, 1, 2)) * [40.0, 0.3]
    errors = np.hstack((directions(rng, count), directions(rng, count)))[:, None]
    errors *= np.repeat(radii, 3, axis=-1)
    value, gradient, remainder = barrier.majorant(states, radii, 30.0)
    actual = barrier.majorant(states + errors, EXACT, 30.0).value
    assert (actual <= value + (gradient * errors).sum(axis=-1) + remainder + 1e-9).all()


@pytest.mark.parametrize("kind", [kind for kind in SHAPES if kind != "speed"])
def test_h_is_kappa_plus_gamma_times_its_rate(kind):
    barrier = barrier_of(kind)
    states = np.random.default_rng(1).normal(size=(200, 1, 6)) * np.repeat([60.0, 0.5], 3)
    nudge = 1e-3 * np.concatenate((states[..., 3:], np.zeros((200, 1, 3))), axis=-1)
    before, now, after = (
        barrier.majorant(states + k * nudge, EXACT, 0.0).value for k in (-1, 0, 1)
    )
    found = barrier.majorant(states, EXACT, 7.0).value
    np.testing.assert_allclose(found, now + 7.0 * (after - before) / 2e-3, atol=1e-5)


@pytest.mark.parametrize("kind", SHAPES)
def test_kappa_at_or_below_zero_keeps_the_physical_constraint(kind):
    barrier = barrier_of(kind)
    states = np.random.default_rng(2).normal(size=(20000, 1, 6)) * np.repeat([80.0, 0.4], 3)
    kept = barrier.majorant(states, EXACT, 0.0).value.max(axis=-1) <= 0.0
    assert 100 < kept.sum() < len(states) - 100
    assert (barrier.violation(states[kept]) <= 0.0).all()


def test_an_uncertain_ellipsoid_covers_every_shift_of_its_centre():
    rng = np.random.default_rng(3)
    surface = directions(rng, 5000) * [10, 40, 90] + 6.0 * directions(rng, 5000)
    states = np.hstack((surface, np.zeros_like(surface)))[:, None]
    assert (KeepOut([10, 40, 90], uncertainty=6.0).violation(states) >= -1e-9).all()


def test_the_icosahedron_has_the_published_sizes():
    assert icosahedron(1e4).offsets.tolist() == [1e4] * 20
    assert icosahedron(1e4, inscribed=True).offsets[0] == pytest.approx(7946.5, abs=0.1)


def test_a_box_may_be_off_centre():
    corner = np.array([[[11.0, 2, 3, 0, 0, 0]]])
    assert box([1, 2, 3], [10, 0, 0]).violation(corner)[0].tolist() == [0, 0, 0, -2, -4, -6]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: HalfSpaces([0, 0, 0], 1.0), "length of a normal"),
        (lambda: KeepOut.spheres([-1.0]), "semi-axis"),
        (lambda: KeepInSphere(math.nan), "radius"),
        (lambda: ApproachCone([1, 0, 0], 2.0), "half-angle"),
        (lambda: SpeedLimit(1.0, -1.0), "slope"),
        (lambda: Constraint(("a",), box(1.0)), "1 names for 6 rows"),
        (lambda: Constraint(("a",), KeepInSphere(1.0), window=(5.0, 1.0)), "window"),
    ],
)
def test_an_impossible_shape_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_constraint_on_a_late_fix_does_not_fly_its_body_back_to_the_start():
    anchor = Ephemeris(Gravity(min_radius=6.9e6), [7e6, 0, 0, 0, 7546.0, 0], start=86400.0)
    Constraint(("zone",), barrier_of("sphere"), anchor)
    assert not anchor._segments
