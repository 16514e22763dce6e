"""The node warns once, and in good time, of an escape that ends."""

from types import SimpleNamespace as Fields

from rit_cbf.model.timers import FOREVER, SECOND
from rit_cbf_control.expiry import Expiry


def warned(expiry, reaches):
    """The samples, a second apart, at which there is a warning."""
    decisions = (Fields(time=k * SECOND, assured_until=until) for k, until in enumerate(reaches))
    return [each.time // SECOND for each in decisions if expiry.warnings(each)]


def test_an_end_is_told_once_at_the_notice_and_stays_near():
    expiry = Expiry(10 * SECOND)
    assert warned(expiry, [30 * SECOND] * 25 + [None] + [30 * SECOND] * 3) == [20]
    assert expiry.near


def test_an_escape_with_no_end_or_one_that_outlasts_the_flight_is_no_cause():
    assert warned(Expiry(10 * SECOND), [FOREVER] * 30) == []
    assert warned(Expiry(10 * SECOND, end=30 * SECOND), [30 * SECOND] * 30) == []
    assert warned(Expiry(10 * SECOND, end=31 * SECOND), [30 * SECOND] * 30) == [20]


def test_an_end_that_has_gone_far_away_is_told_again_but_not_one_that_wavers():
    assert warned(Expiry(10 * SECOND), [5 * SECOND, FOREVER, 9 * SECOND]) == [0, 2]
    assert warned(Expiry(10 * SECOND), [5 * SECOND, 12 * SECOND, 9 * SECOND]) == [0]
