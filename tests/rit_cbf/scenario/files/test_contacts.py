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
        ("site,rise\nA,90\n", "no column is headed"),
        ("time\n", "no contacts"),
    ],
)
def test_a_table_that_is_open_to_doubt_is_refused(text, said):
    with pytest.raises(ScenarioError, match=said):
        read_contacts(text, None)
