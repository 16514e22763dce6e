import numpy as np
import pytest
from scipy.stats import ncx2, norm

from rit_cbf_recording.collision import collision_probability


@pytest.mark.parametrize(
    ("miss", "sigma", "radius"), [(0, 50, 10), (120, 50, 10), (400, 50, 10), (10, 0.01, 10)]
)
def test_a_round_covariance_gives_the_noncentral_chi_squared(miss, sigma, radius):
    found = collision_probability(miss * np.array([0.6, -0.8]), sigma**2 * np.eye(2), radius)
    assert found == pytest.approx(ncx2.cdf((radius / sigma) ** 2, 2, (miss / sigma) ** 2), rel=1e-6)


def test_a_needle_gives_its_density_times_the_chord():
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    found = collision_probability(turn @ [6, 2e4], turn @ np.diag([1e-4, 1e8]) @ turn.T, 10)
    assert found == pytest.approx(16 * norm.pdf(2e4, scale=1e4), rel=1e-4)
