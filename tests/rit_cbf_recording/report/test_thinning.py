import numpy as np
import pytest

from rit_cbf_recording.report.charts import Mark, pieces_of
from rit_cbf_recording.report.scales import fitted
from rit_cbf_recording.report.thinning import band, curve


@pytest.mark.parametrize("count", [1, 7, 201, 14_401, 99_991])
def test_every_sample_lies_between_kept_ones_that_are_near_it(count):
    values, times = np.random.default_rng(count).standard_cauchy(count), np.arange(float(count))
    kept = curve(100, times, values)
    assert len(kept) <= 202
    assert (kept[0, 0], kept[-1, 0]) == (0, count - 1)
    near = np.abs(times[:, None] - kept[:, 0]) <= np.ceil(count / 100)
    assert (np.where(near, kept[:, 1], -np.inf).max(axis=1) >= values).all()
    assert (np.where(near, kept[:, 1], np.inf).min(axis=1) <= values).all()


def test_a_band_keeps_both_of_its_peaks_and_its_gaps():
    times, low, high = np.arange(10_000.0), np.zeros(10_000), np.ones(10_000)
    low[1234], high[7777], high[5003] = -5.0, 9.0, np.nan
    before, after = pieces_of(band(20, times, low, high))
    assert [1234.0, -5.0] in before.tolist()
    assert [7777.0, 9.0] in after.tolist()


def test_a_compressed_axis_keeps_sign_and_order_and_labels_the_true_values():
    values = np.array([-3e4, -10.0, -0.07, 0.0, 2.0])
    axis, (mark,) = fitted(
        "h (m)", [Mark("line", "h", np.column_stack((values, values)), "")], 0.07
    )
    assert (np.sign(mark.points[:, 1]) == np.sign(values)).all()
    assert (np.diff(mark.points[:, 1]) > 0.02 * np.ptp(axis.range)).all()
    assert (mark.points[1, 1], "\N{MINUS SIGN}10") in axis.ticks
    assert (mark.values == values).all()
