"""Files as operators get them, in which a key or a column beside the main ones matters."""

import json
from pathlib import Path

import numpy as np
import pytest

from rit_cbf.scenario import ScenarioError, load_scenario
from rit_cbf.scenario.files.ccsds import OemFile, OpmFile
from rit_cbf.scenario.files.cdm import CdmFile
from rit_cbf.scenario.files.contacts import read_contacts
from rit_cbf.scenario.files.dates import parse_date
from rit_cbf.scenario.files.omm import OmmFile
from rit_cbf_recording.run_folder import exit_status, verdict_text
from rit_cbf_tools.cli import main
from rit_cbf_tools.simulation import simulate

FOLDER = Path(__file__).parent / "operators"
CDM, EPOCH = "constraints.debris.orbit.cdm", parse_date("2026-05-04T12:00:00Z")


def load(name, overrides=None):
    return load_scenario(FOLDER / name, overrides)


def zone(name, overrides=None):
    return load(name, overrides).settings.constraints[0]


def read(name):
    return (FOLDER / name).read_text()


def coasting_miss(scenario):
    times = np.linspace(2999.0, 3002.0, 30_001)
    body = scenario.mission.constraints[0].anchor.states(times)
    return np.linalg.norm((body - scenario.mission.target.states(times))[:, 0, :3], axis=1).min()


def test_a_fraction_of_a_second_in_a_key_of_its_own_counts():
    conjunction, elements = load("pass.yaml", {CDM: "tca_fraction.json"}), load("microseconds.yaml")
    assert conjunction.settings.constraints[0].orbit.state_time == 3000.85
    assert "2026-05-04T09:41:07.880416Z" in elements.settings.constraints[0].orbit.origin
    assert [coasting_miss(conjunction), coasting_miss(elements)] == pytest.approx([20, 20], abs=1)


@pytest.mark.parametrize("key", ["tcaFraction", "TCA FRACTION", "USER_DEFINED_TCA_FRACTION"])
def test_the_key_of_a_fraction_may_be_spelt_otherwise(key):
    message = CdmFile(read("tca_fraction.json").replace("TCA_FRACTION", key))
    assert message.parties(EPOCH)[0].track.offsets[0] == 3000.85


def test_a_providers_own_keys_count_in_xml():
    (keys,) = json.loads(read("microseconds.json"))
    own = {"EPOCH_MICROSECONDS": keys.pop("EPOCH_MICROSECONDS"), "DECAY_DATE": "2026-05-01"}
    tags = [f"<{key}>{value}</{key}>" for key, value in keys.items()]
    tags += [f'<USER_DEFINED parameter="{key}">{own[key]}</USER_DEFINED>' for key in own]
    message = OmmFile(f"<omm>{''.join(tags)}</omm>")
    assert message.epoch(None).microsecond == 880416
    with pytest.raises(ScenarioError, match="DECAY_DATE is 2026-05-01"):
        message.track(None, EPOCH)


@pytest.mark.parametrize(
    "comment", ["HBR = 8.0e1 [m]", "hbr: 80m", "Hard Body Radius = 80 meters", "HBR = 0.08 [km]"]
)
def test_a_hard_body_radius_counts_in_any_comment_and_in_either_of_two_copies(comment):
    plain = read("hit.cdm")
    noted = plain.replace("TCA", f"COMMENT {comment}\nTCA", 1)
    as_json = json.dumps(json.loads(read("tca_fraction.json"))[0] | {"COMMENT": comment})
    assert {CdmFile(text).hard_body_radius() for text in (noted, plain + noted, as_json)} == {80}


def test_two_paths_to_one_file_and_a_copy_of_it_are_one_message(tmp_path):
    (tmp_path / "copy").write_text(read("both_uncertain.cdm"))
    plain = zone("two_spellings.yaml", {CDM: "both_uncertain.cdm"})
    assert "of both objects" in plain.orbit.origin
    assert zone("two_spellings.yaml") == plain
    assert zone("two_spellings.yaml", {CDM: str(tmp_path / "copy")}) == plain


@pytest.mark.parametrize("name", ["hit_second.cdm", "wrapped.json"])
def test_the_same_conjunction_in_another_order_or_wrapping_gives_the_same_zone(name):
    found, expected = zone("pass.yaml", {CDM: name}), zone("pass.yaml")
    assert (found.orbit.state, found.covariance) == (expected.orbit.state, expected.covariance)


def test_the_zone_is_on_the_object_that_is_not_ours():
    assert "OBJECT1 (LANTERN DEB)" in zone("we_are_second.yaml").orbit.origin


def test_two_issues_of_one_date_are_refused_by_name():
    with pytest.raises(ScenarioError, match="messages '0417', '0418' differ"):
        load("pass.yaml", {CDM: "tied.cdm"})


def test_a_needle_that_passes_far_off_costs_nothing():
    summary = simulate(load("pass.yaml", {CDM: "needle.cdm"}))
    assert (summary["safe"], summary["assured"], summary["delta_v"]) == (True, True, 0.0)


def test_a_flight_that_ends_before_its_conjunction_is_refused(tmp_path, capsys):
    flags = [str(FOLDER / "pass.yaml"), "--duration", "10min"]
    assert main(["simulate", *flags, "--out", str(tmp_path / "run")]) == 2
    assert "closest approach is at 3000 s, but the flight lasts" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        ({"duration": 60}, "debris is in force from 2940 s, after the end of the flight at 60 s"),
        (
            {"duration": 60, "constraints.debris.window": {"start": -90, "end": -5}},
            "before the flight begins",
        ),
    ],
)
def test_a_window_that_is_not_flown_leaves_no_guarantee(overrides, said):
    summary = simulate(load("microseconds.yaml", overrides))
    assert (summary["guaranteed"], summary["assured"], exit_status(summary)) == (False, False, 1)
    assert verdict_text(summary).startswith("microseconds: safe so far but NOT guaranteed")
    assert said in " ".join(verdict_text(summary).split())


def test_a_window_that_is_flown_only_in_part_gets_a_warning():
    overrides = {"duration": 60, "constraints.debris.window.start": 50}
    (warning,) = simulate(load("microseconds.yaml", overrides))["warnings"]
    assert "debris may pass until 3060 s" in warning["text"]


def test_an_orbit_of_ours_that_is_not_the_messages_is_said(tmp_path):
    (tmp_path / "other.opm").write_text(read("ship.opm").replace("1.586845", "1.587845"))
    for name, count in ("ship.opm", 0), (str(tmp_path / "other.opm"), 1):
        summary = simulate(load("pass.yaml", {"target.opm": name, "duration": 10}))
        assert sum("not the pass that" in each["text"] for each in summary["warnings"]) == count


@pytest.mark.parametrize(
    "contacts",
    [
        *("eclipses.csv", "cancelled.csv", "rise_and_set.csv", "pass_start_time.csv"),
        {"file": "two_satellites.csv", "where": {"object": "Heron-2"}},
    ],
)
def test_only_our_own_contacts_count(contacts):
    timers = load("contacts.yaml", {"timers.contacts": contacts}).settings.timers
    assert timers.contacts == (1800, 7200, 18000)


@pytest.mark.parametrize(
    ("text", "where"),
    [
        ("AOS,LOS\n100,200\n150,300\n300,400\n900,950", {}),
        ("Start,Duration (min)\n100,2\n160,1\n900,1", {}),
        ("Site,AOS,Cancelled\nA,100,no\nA,500,yes\nB,900,", {}),
        ("Site,AOS,Booked\nA,100,TRUE\nA,500,FALSE\nB,900,TRUE", {}),
        ("Site,AOS\nLos Angeles,100\nTroll,900", {}),
        ("AOS,Notes\n100,\n500,Cancelled\n900,low", {}),
        ("Name,AOS,Lighting\nPass,100,Umbra\nEclipse,500,Umbra\nPass,900,Sunlight", {}),
        ("AOS,Status\n100,HELD\n500,PENDING\n900,FIRM", {"Status": ["held", "firm"]}),
        ("AOS,Rack\n100,a\n100,b\n900,b", {"Rack": ["any"]}),
    ],
)
def test_rows_that_are_no_contact_of_their_own_are_left_out(text, where):
    assert read_contacts(text, None, None, where) == [100, 900]


@pytest.mark.parametrize(
    ("text", "where", "said"),
    [
        (read("two_satellites.csv"), {}, "passes of 'HERON-2', 'PLOVER-1'.*where: {Object:"),
        (read("steps.csv"), {}, "the steps within each pass"),
        ("Time,Range\n100,9\n160,5\n220,9\n9000,9", {}, "the steps within each pass"),
        ("NORAD ID,AOS\n81001,100\n81002,900", {}, "the passes of '81001', '81002'"),
        ("AOS,Status\n100,BOOKED\n900,PENDING", {}, "whether 'PENDING' is a contact.*where"),
        ("Bird,AOS\nA,100\nB,500\nA,900", {}, "its column 'Bird' holds 'A', 'B'"),
        ("SCID,AOS\n17,100\n18,900", {}, "the passes of '17', '18'"),
        ("Catalog Number,AOS\n81001,100\n81002,900", {}, "the passes of '81001', '81002'"),
        ("AOS,Notes\n100,\n900,Cancelled by the station", {}, "whether 'Cancelled by the"),
        ("AOS,Cancellation reason\n100,\n900,wind", {}, "whether 'wind' is a contact"),
        ("Time,Description\n100,Troll AOS\n600,Troll LOS", {}, "whether 'Troll LOS' is a"),
        ("AOS,Valid\n100,1\n500,0\n900,1", {}, "its column 'Valid' holds '0', '1'"),
        ("AOS,Status\n100,CANCELLED", {}, "none of its rows is a contact"),
        ("AOS,Status\n100,BOOKED", {"Stats": ["x"]}, "did you mean 'Status'"),
    ],
)
def test_rows_that_may_not_be_our_contacts_refuse_the_list(text, where, said):
    with pytest.raises(ScenarioError, match=said):
        read_contacts(text, None, None, where)


@pytest.mark.parametrize(
    ("name", "position"),
    [
        ("blank_field.tle", [759563, -2145851, -6639095]),
        ("long_exponent.tle", [759563, -2145851, -6639095]),
        ("blank_originator.oem", [5188300, 3796555, 2960710]),
        ("icrf3.oem", [5188300, 3796555, 2960710]),
        ("meta_block.opm", [5188300, 3796555, 2960710]),
    ],
)
def test_what_the_orbit_does_not_need_refuses_no_file(name, position):
    state = load("base.yaml", {f"target.{name[-3:]}": name}).body_states["target"]
    assert state[:3] == pytest.approx(position, abs=1)


@pytest.mark.parametrize("order", [1, -1])
def test_of_several_messages_in_one_file_the_newest_counts(order):
    def both(name, old, new, date):
        reissue = read(name).replace(old, new).replace("DATE = 2026-05-04", f"DATE = {date}")
        return "".join([read(name), reissue][::order])

    states = "ship.opm", "-5254.78", "-5255.78"
    rows = "blank_originator.oem", "5239.844164", "5239.844165"
    assert OpmFile(both(*states, "2026-05-05")).track(None, EPOCH).states[0, 0] < -5255e3
    newest = OemFile(both(*rows, "2026-05-05")).tracks(None, EPOCH, 0.0)[-1]
    assert newest.states[2, 0] == pytest.approx(5239844.165, abs=1e-4)
    with pytest.raises(ScenarioError, match="nothing says which is the newer"):
        OpmFile(both(*states, "2026-05-04")).track(None, EPOCH)
    with pytest.raises(ScenarioError, match="nothing says which is the newer"):
        OemFile(both(*rows, "2026-05-04")).tracks(None, EPOCH, 0.0)


def test_half_a_manoeuvre_and_a_decay_are_refused_by_name():
    with pytest.raises(ScenarioError, match="plans a manoeuvre, by MAN_DV_2"):
        OpmFile(read("ship.opm") + "MAN_DV_2 = 0.001\n")
    fallen = json.loads(read("microseconds.json"))[0] | {"DECAY_DATE": "2026-05-01"}
    with pytest.raises(ScenarioError, match="DECAY_DATE is 2026-05-01"):
        OmmFile(json.dumps(fallen)).track(None, EPOCH)
