"""Mission time on the calendar. It counts SI seconds from the epoch, leap seconds included.

ERFA's bare functions are used, and their status dropped. It only warns of years whose leap seconds
are not yet announced, and for those none is assumed.
"""

from datetime import datetime

from erfa import ufunc

from rit_cbf.model.arrays import Array
from rit_cbf.scenario.files.astrometry import julian_date, to_tai

DAY = 86_400.0


def terrestrial_time(epoch: datetime) -> tuple[float, float]:
    """A UTC instant as a Julian date in TT, in two parts."""
    day, fraction, _ = ufunc.taitt(*julian_date(to_tai(epoch, "UTC")))
    return float(day), float(fraction)


def utc_dates(epoch: datetime, times: Array) -> list[str]:
    """ISO 8601 dates, to the nanosecond, at these seconds from the epoch."""
    day, fraction = julian_date(to_tai(epoch, "UTC"))
    days, rest = divmod(times, DAY)
    utc = ufunc.taiutc(day + days, fraction + rest / DAY)[:2]
    columns = (column.tolist() for column in ufunc.d2dtf("UTC", 9, *utc)[:4])
    return [
        "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:09}".format(year, month, date, *clock)
        for year, month, date, clock in zip(*columns, strict=True)
    ]
