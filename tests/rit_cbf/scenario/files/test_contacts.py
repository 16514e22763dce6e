from datetime import datetime, timezone

import pytest

from rit_cbf.model.timers import SECOND
from rit_cbf.scenario import ScenarioError, parse_scenario
from rit_cbf.scenario.files.contacts import read_contacts

FIXES = tuple(time * SECOND for time in (0, 120, 300, 450, 630))


def test_contacts_from_a_file_set_the_intervals_and_stay_in_the_resolved_scenario(load):
    scenario = load({"timers": {"sample_period": 5, "contacts": "contacts.csv"}})
    again = parse_scenario(scenario.to_yaml())
    assert again.contacts == scenario.contacts == FIXES
    assert again.timers.min_measurement_interval == 120 * SECOND
    assert again.timers.max_measurement_interval == 180 * SECOND


def test_contacts_move_to_the_next_sample_and_one_is_announced_after_the_end(load):
    assert load({"timers.contacts": [-50, "5 min", 116, 450]}).contacts == FIXES


def test_a_leap_second_counts_between_the_epoch_and_a_contact(load):
    overrides = {"epoch": "2016-12-31 23:59", "duration": 60}
    scenario = load({**overrides, "timers.contacts": ["2017-01-01 00:01"]})
    assert scenario.document["timers"]["contacts"] == [121]


def test_a_column_can_be_named(load):
    scenario = load({"timers.contacts": {"file": "contacts.csv", "column": "Stop time"}})
    assert scenario.document["timers"]["contacts"] == [160, 330, 480, 660]


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        ({"timers.contacts": [120, 400]}, "the fixes at 120 s and 400 s are 280 s apart"),
        ({"timers.contacts": [120]}, "timers.contacts ends at 120 s"),
        ({"timers.contacts": [121, 122]}, "the same sample"),
        ({"timers.contacts": "contacts.csv", "epoch": None}, "so set `epoch`"),
        ({"timers.contacts": "gone.csv"}, "timers.contacts: 'gone.csv': no such file"),
    ],
)
def test_contacts_that_do_not_fit_are_refused(refused, overrides, said):
    assert said in refused(overrides)


@pytest.mark.parametrize(
    "text",
    [
        "90\n150\n",
        "time\n1.5 min\n150",
        "t_min\n1,5\n2,5\n",
        "site;Time [min]\nA;1,5\n\n;\nB;2,5\nTotal;4\n",
        'site,time (minutes)\nA,"1,5"\nB,"2,5"\n',
        "sep=;\nsite;AOS (s)\nA;90\nB;150\n",
        "Contacts, by time\nStart\n\n# planned\nsite\tstart\tend\nA\t90\t99\nB\t1.5e2\t160\n",
        "site,time,elevation\n,[min],[deg]\nA,1.5,40\nB,2.5,12\n",
        "#,time\n1,90\n#,time\n2,150\n",
    ],
)
def test_a_table_as_people_save_it_gives_the_same_times(text):
    assert read_contacts(text, None) == [90, 150]


def test_date_and_time_may_stand_in_two_columns():
    (contact,) = read_contacts("Date;Time\n01.03.2026;12:02\n", None)
    assert contact.isoformat() == "2026-03-01T12:02:00+00:00"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("site;time\nA;1.234\n", "line 2: .* thousands or a fraction"),
        ('site,time\nA,"27,000"\n', "thousands or a fraction"),
        ("site,time\nA,1,5\n", "line 2 has 3 cells under 2 headings"),
        ("site,time\nA,90\nB,\n", "line 3: the time is ''"),
        ("time\n90\n#DIV/0!\n", "line 3"),
        ("time (UTC)\n46082.5\n", "give a date"),
        ("time (GPS)\n2026-03-01 12:00\n", "unsupported unit or time system"),
        ("time,time\n1,2\n", "two columns"),
        ("site,opens\nA,90\n", "no column is headed"),
        ("time\n", "no contacts"),
        ("AOS,Duration\nCET,s\n2026-03-14 03:00,480", "unsupported unit or time system"),
        ("site,time (s)\n,min\nA,90", "line 2: the time is 'min'"),
        ("AOS,Start\n2026-03-14 02:00,2026-03-14 01:55", "could be 'AOS' .* or 'Start'"),
        ("AOS,Time\n2026-03-14 02:00,2026-03-14 02:04", "could be 'AOS' .* or 'Time'"),
        ("Date,Opens\n2026-03-14,02:00", "could be 'Date' .* or 'Opens'"),
        ("Date,Hour\n2026-03-14,2", "could be 'Date' .* or 'Hour'"),
        ("Contact,Opens (s)\n1,90\n2,150", "could be 'Contact' .* or 'Opens"),
        ("Opens,Contact time (min)\n2026-03-14 02:00,8", "could be 'Contact time.* or 'Opens'"),
        ("site,Contact time (min)\nA,8\nB,6", "when the contacts are, or how long they last"),
        ("AOS\n61113.0833\n61113.3958", "after the epoch, or spreadsheet or Julian dates"),
        ("AOS (days)\n61113.0833", "after the epoch, or spreadsheet or Julian dates"),
        ("AOS\n2461113.5833\n2461113.8958", "after the epoch, or spreadsheet or Julian dates"),
        ("AOS\n1773453600\n1773480600", "after the epoch, or seconds since 1970"),
        ("Date CET,Time\n2026-03-14,03:00", "'Date CET' names an unsupported"),
        ("Date (UTC),Time (UTC+1)\n2026-03-14,03:00", "different clocks"),
        ("All times in CET\nAOS,LOS\n2026-03-14 03:00,2026-03-14 03:08", "UTC, or in 'CET'"),
        ("# local time\nAOS\n2026-03-14 03:00", "UTC, or in 'local time'"),
        ("AOS,Time zone\n2026-03-14 03:00,Europe/Berlin", "UTC, or in 'Europe/Berlin'"),
        ("Start Time (EpSec),Stop Time (EpSec)\n90,99", "unsupported unit or time system"),
        ("2026-03-14 02:08,2026-03-14 02:00", "could be 'column 1' .* or 'column 2'"),
        ("1,7200\n2,34200", "or be decimal marks"),
        ("Satellite,AOS\nA,90\nB,150", "the passes of 'A', 'B'"),
        ("Time (UTCG),Azimuth,Elevation,Range\n2026-03-14 02:00,1,2,3", "the steps within each"),
        ("Start  Stop\n90  99\n\nNumber of events : 2", "counts 2 events, but 1 stand"),
        ("site,AOS\nA,90\nB\nC,150", "line 3: the time is ''"),
    ],
)
def test_a_table_that_is_open_to_doubt_is_refused(text, said):
    with pytest.raises(ScenarioError, match=said):
        read_contacts(text, None)


EPOCH = datetime(2026, 3, 14, tzinfo=timezone.utc)
STK = """\
                                                            20 Feb 2026 10:15:02
Facility-North-Facility-South-To-Satellite-Sat:  Access Summary Report

North-To-Sat
------------
          Access        Start Time (UTCG)           Stop Time (UTCG)        Duration (sec)
          ------    ------------------------    ------------------------    --------------
               1    14 Mar 2026 09:30:00.000    14 Mar 2026 09:36:00.000           360.000

East-To-Sat
-----------
No Access Found

South-To-Sat
------------
          Access        Start Time (UTCG)           Stop Time (UTCG)        Duration (sec)
          ------    ------------------------    ------------------------    --------------
               1    14 Mar 2026 02:00:00.000    14 Mar 2026 02:08:00.000           480.000

Global Statistics
-----------------
Min Duration   1    14 Mar 2026 09:30:00.000    14 Mar 2026 09:36:00.000           360.000
Mean Duration                                                                      420.000
Total Duration                                                                     840.000
"""
GMAT = """\
Target: Sat

Observer: North
Start Time (UTC)            Stop Time (UTC)               Duration (s)
14 Mar 2026 09:30:00.000    14 Mar 2026 09:36:00.000      360.0

Number of events : 1

Observer: East
There are no contact events in the time interval 14 Mar 2026 00:00:00 to 15 Mar 2026 00:00:00.

Number of events : 0

Observer: South
Start Time (UTC)            Stop Time (UTC)               Duration (s)
14 Mar 2026 02:00:00.000    14 Mar 2026 02:08:00.000      480.0

Number of events : 1
"""
GMAT_DAYS = """\
Target: Sat

Observer    Start Time (UTC-MJD)    Stop Time (UTC-MJD)    Max Elevation Time (UTC-MJD)
--------    --------------------    -------------------    ----------------------------
South       31113.5833333333        31113.5888888889       31113.586
North       31113.8958333333        31113.9000000000       31113.898
"""


def seconds(text, column=None):
    contacts = read_contacts(text, column, EPOCH)
    return [(c - EPOCH).total_seconds() if isinstance(c, datetime) else c for c in contacts]


@pytest.mark.parametrize(
    "text",
    [
        STK,
        GMAT,
        GMAT_DAYS,
        "AOS (MJD)\n61113.0833333333\n61113.3958333333",
        "Contact,Time\n1,7200\n2,34200",
        "AOS (s),LOS (s),Contact time (s)\n7200,7680,480\n34200,34560,360",
        "Date,AOS,LOS,Contact time\n2026-03-14,02:00,02:08,00:08\n2026-03-14,09:30,09:36,00:06",
        "End date,End time,Start date,Start time\n2026-03-15,01:00,2026-03-14,02:00\n"
        "2026-03-15,09:00,2026-03-14,09:30",
        "Date (UTC+1);Time\n14.03.2026;03:00\n14.03.2026;10:30",
        "AOS (local),AOS (UTC)\n2026-03-14 03:00,2026-03-14 02:00\nx,2026-03-14 09:30",
        "t_s,UTC\n7200,2026-03-14 02:00\n34200,2026-03-14 09:30",
        "startTime,endTime\n2026-03-14T02:00Z,2026-03-14T02:08Z\n2026-03-14T10:30+01:00,",
        "| Site | AOS |\n|---|:--|\n| A | 2026-073T02:00 |\n| B | 2026-073T09:30 |",
        "North;2026-03-14;02:00;02:08\nSouth;2026-03-14;09:30;09:36",
    ],
)
def test_a_pass_report_gives_the_starts_of_all_stations_in_order(text):
    assert seconds(text) == [7200, 34200]


def test_seconds_that_only_look_like_spreadsheet_dates_are_seconds():
    assert seconds("AOS\n41040\n82080") == [41040, 82080]
    assert seconds("AOS (s)\n46095.5\n46096.5") == [46095.5, 46096.5]


def test_a_pass_that_ends_after_midnight_ends_on_the_next_day():
    assert seconds("Date,Rise,Set\n2026-03-14,23:58,00:04", "Set") == [86640]


def test_a_report_of_several_spacecraft_is_refused():
    with pytest.raises(ScenarioError, match="the passes of 'Other', 'Sat'"):
        seconds(STK.replace("South-To-Sat\n", "South-To-Other\n"))


def test_two_stations_that_rise_within_one_sample_give_one_fix(load, folder):
    dates = "2026-03-01 12:01:57", "2026-03-01 12:01:59", "2026-03-01 12:05"
    (folder / "passes.csv").write_text("\n".join(("AOS", *dates)))
    scenario = load({"timers.contacts": "passes.csv", "duration": 200})
    assert scenario.contacts == FIXES[:3]


@pytest.mark.parametrize("units", [",,deg", "-,-,[km]", ",,-", "-,UTC,deg"])
def test_a_row_of_units_need_not_give_one_for_the_times(units):
    text = f"Station,AOS (UTC),Peak\n{units}\nKiruna,2026-03-14 02:00,41.5\n"
    assert read_contacts(text, None) == [datetime(2026, 3, 14, 2, tzinfo=timezone.utc)]


def test_a_first_row_with_a_station_and_no_time_is_not_taken_for_units():
    with pytest.raises(ValueError, match="line 2"):
        read_contacts("Station,AOS (UTC),Peak\nKiruna,,-\nKiruna,2026-03-14 02:00,41.5\n", None)
