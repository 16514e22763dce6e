from datetime import datetime, timezone

import pytest

from rit_cbf.scenario.files.dates import parse_date


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-14T15:09:00Z",
        "2026-03-14 15:09",
        "2026-03-14t16:39:00.000000000+01:30",
        "2026-03-14 10:09:00 -0500",
        "2026/3/14 3:09 PM",
        "2026-073T15:09:00",
        "2026:073:15:09:00",
        "20260314T150900Z",
        "14 Mar 2026 15:09:00.000 UTCG",
        "Sat, 14 Mar 2026 15:09:00 GMT",
        "March 14th, 2026, 15:09",
        "14-MAR-2026 15:09:00,0",
        "14.03.2026 15:09",
        "14/03/2026 15:09",
        "3/14/2026 15:09",
    ],
)
def test_every_spelling_gives_the_same_instant(text):
    assert parse_date(text) == datetime(2026, 3, 14, 15, 9, tzinfo=timezone.utc)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("01/02/2026", "either way round"),
        ("14 Mar 26", "four digits"),
        ("2026-02-30", "no such day"),
        ("2026-366", "no day 366"),
        ("2026-03-14 15:09 CET", "CET is not supported"),
        ("2026-03-14 15:09 TAI", "TAI is not supported"),
        ("2026-03-14 15:09 +99:00", "no such offset"),
        ("2016-12-31T23:59:60", "leap second"),
        ("46082.5", "give a date"),
    ],
)
def test_an_open_or_impossible_date_is_refused(text, said):
    with pytest.raises(ValueError, match=said):
        parse_date(text)
