"""Small files of the kinds that are easily misread, each with its right value."""

from pathlib import Path

import numpy as np
import pytest

from rit_cbf.model.dynamics import EARTH_MU
from rit_cbf.scenario import ScenarioError, load_scenario

FOLDER = Path(__file__).parent / "awkward"


def target(name, epoch=None, **keys):
    form = "oem" if name.endswith(".oem") else "tle"
    overrides = {"target": {form: name, **keys}, "epoch": epoch}
    return load_scenario(FOLDER / "base.yaml", overrides).body_states["target"]


def circle(time):
    """Every ephemeris here is of one circular orbit."""
    angle, tilt = time * np.sqrt(EARTH_MU / 7e6**3), np.radians(51.6)
    return 7e6 * np.array([np.cos(angle), *np.sin(angle) * np.array([np.cos(tilt), np.sin(tilt)])])


@pytest.mark.parametrize(
    ("name", "epoch", "time"),
    [
        ("short_step.oem", "2026-03-14 00:02:00", 120),
        ("short_step.oem", "2026-03-14 00:00:00.1", 0.1),
        ("two_states.oem", "2026-03-14 00:03:00", 180),
        ("cut_short.oem", "2026-03-14 00:01:30", 90),
        ("leap_second.oem", "2016-12-31 23:59:30", 90),
        ("leap_second.oem", "2017-01-01 00:00:30", 151),
        ("covariance_blank_line.oem", "2026-03-14 00:01:30", 90),
        ("repeated_epoch.oem", "2026-03-14 00:05:00", 300),
        ("repeated_epoch.oem", "2026-03-14 00:05:30", 330),
        ("no_degree.oem", "2026-03-14 00:01:30", 90),
    ],
)
def test_an_ephemeris_is_read_to_millimetres(name, epoch, time):
    assert target(name, epoch)[:3] == pytest.approx(circle(time), abs=3e-3)


def test_a_start_inside_a_zone_from_an_uneven_ephemeris_is_refused():
    with pytest.raises(
        ScenarioError, match=r"the start breaks the constraint 'keep_out', by 80\.0"
    ):
        load_scenario(FOLDER / "inside_zone.yaml")


@pytest.mark.parametrize(
    ("name", "epoch", "said"),
    [
        ("metres.oem", None, "rows do not follow an orbit.*give km and km/s"),
        ("cut_short.oem", "2026-03-14 00:02:30", "rows do not follow an orbit"),
        ("cut_short.oem", "2026-03-14 00:03:00", "rows do not follow an orbit"),
        ("decayed.tle", "2026-03-20", "has decayed at 2026-03-14T20:"),
        ("type4.tle", None, "fitted for SGP4-XP"),
    ],
)
def test_what_is_no_orbit_is_refused_with_the_cause(name, epoch, said):
    with pytest.raises(ScenarioError, match=said):
        target(name, epoch)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("no_checksum.tle", {}),
        ("reissued.tle", {}),
        ("alpha5.tle", {"object": "100057"}),
        ("alpha5.tle", {"object": "A0057"}),
        ("omm.csv", {}),
    ],
)
def test_one_element_set_in_several_guises_gives_one_state(name, keys):
    assert target(name, **keys) == pytest.approx(target("alpha5.tle", object="12345"), abs=1e-6)


def test_the_newer_issue_counts_wherever_it_stands():
    lines = (FOLDER / "reissued.tle").read_text().splitlines()
    assert np.array_equal(target("\n".join(lines[2:] + lines[:2])), target("reissued.tle"))


def contacts(name):
    scenario = load_scenario(FOLDER / "contacts.yaml", {"timers.contacts": name})
    return scenario.document["timers"]["contacts"]


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("date_rise.csv", [93600, 207000]),
        ("contact_time.csv", [7200, 34200, 57600]),
        ("gmat_report.txt", [7200, 34200]),
        ("stk_statistics.csv", [7200, 34200]),
        ("two_stations.csv", [7200, 18000, 34200]),
        ("no_header.csv", [7200, 34200]),
    ],
)
def test_a_contact_list_gives_the_start_times_in_order(name, times):
    assert contacts(name) == times


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("serial.csv", "times after the epoch, or spreadsheet or Julian dates"),
        ("date_cet.csv", r"'Date \(CET\)' names an unsupported unit or time system"),
    ],
)
def test_a_contact_list_with_two_readings_is_refused(name, said):
    with pytest.raises(ScenarioError, match=said):
        contacts(name)
