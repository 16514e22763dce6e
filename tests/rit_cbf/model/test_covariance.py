import numpy as np
import pytest
from scipy.stats import chi2

from rit_cbf.model.covariance import probability_outside, shape_of

SCALES = np.repeat([1.0, 1e-3], 3)


def changed(*entries):
    matrix = np.diag(SCALES**2)
    for row, column, value in entries:
        matrix[row, column] = value
    return matrix


@pytest.mark.parametrize("rank", [2, 6])
def test_the_bounds_just_hold_the_ellipsoid_of_a_covariance_sent_as_float32(rank):
    root = SCALES[:, None] * np.random.default_rng(rank).normal(size=(6, rank))
    shape, position, velocity = shape_of((root @ root.T).astype(np.float32), 3.0)
    assert shape == pytest.approx(9.0 * root @ root.T, rel=1e-5)
    assert np.linalg.eigvalsh(shape / np.outer(SCALES, SCALES))[0] > -1e-13
    assert position == pytest.approx(3.0 * np.linalg.norm(root[:3], 2), rel=1e-5)
    assert velocity == pytest.approx(3.0 * np.linalg.norm(root[3:], 2), rel=1e-5)


def test_a_table_may_have_no_variance_in_height():
    assert shape_of(changed((2, 2, 0.0), (5, 5, 0.0)), 2.0)[1:] == pytest.approx((2.0, 2e-3))


@pytest.mark.parametrize("sigmas", [0.5, 3.0, 6.0, 10.0])
def test_the_probability_outside_is_the_tail_of_chi_squared(sigmas):
    assert probability_outside(sigmas) == pytest.approx(chi2.sf(sigmas**2, 6), rel=1e-12)


@pytest.mark.parametrize(
    ("covariance", "cause"),
    [
        (np.eye(3), r"shape \(3, 3\)"),
        ([[1.0], [1.0, 2.0]], "6 rows of 6"),
        (changed((0, 1, np.nan)), "finite"),
        (changed((0, 0, -1.0)), "variance of x is -1"),
        (np.diag([1.0, 1, 1, 0, 0, 0]), "velocity is zero"),
        (changed((3, 4, 1e-7)), "vx and vy differs from its mirror"),
        (changed((0, 3, 2e-3), (3, 0, 2e-3)), "x and vx is a correlation beyond 1"),
        (changed(*((i, j, -0.9) for i in range(3) for j in range(3) if i != j)), "semidefinite"),
    ],
)
def test_a_matrix_that_is_no_covariance_is_refused_with_the_cause(covariance, cause):
    with pytest.raises(ValueError, match=cause):
        shape_of(covariance, 3.0)


@pytest.mark.parametrize("sigmas", [0.0, -1.0, np.nan, np.inf])
def test_sigmas_must_be_positive(sigmas):
    with pytest.raises(ValueError, match="sigmas"):
        shape_of(np.eye(6), sigmas)
