import subprocess
import sys

import numpy as np
import pytest

from rit_cbf.scenario import ScenarioError, parse_scenario

STATION = {"tle": "objects.tle", "object": "station"}


def target(scenario, time=0.0):
    return scenario.mission.target.states(np.array([time]))[0, 0]


@pytest.mark.parametrize(
    "orbit",
    [{"opm": "station_opm.xml"}, {"oem": "station.oem"}, {"oem": "station_oem.xml"}],
)
def test_opm_and_oem_agree_in_kvn_and_xml_and_set_the_epoch(load, orbit):
    scenario = load({"target": orbit, "epoch": None})
    assert scenario.document["epoch"] == "2026-03-01T12:00:00Z"
    assert np.array_equal(target(scenario), target(load({"target.opm": "station.opm"})))


@pytest.mark.parametrize("form", ["opm", "oem"])
def test_a_later_epoch_gives_the_state_of_that_time(load, form):
    later = load({f"target.{form}": f"station.{form}", "epoch": "2026-03-01 12:02:25"})
    error = target(later) - target(load({"target.opm": "station.opm"}), 145.0)
    assert np.abs(error[:3]).max() < 1e-3
    assert np.abs(error[3:]).max() < 1e-5


def test_an_opm_is_carried_by_every_force_of_the_model(load):
    forces = {"j2": 1.08e-3, "true_pole": True, "sun": True, "moon": True, "drag": 1e-5}
    overrides = {f"dynamics.{name}": value for name, value in forces.items()}
    stated = target(load({"target.opm": "station.opm"}))
    early = load(overrides | {"target.opm": "station.opm", "epoch": "2026-03-01 11:00:00"})
    assert target(early, 3600.0) == pytest.approx(stated, abs=0.2)


@pytest.mark.parametrize(
    ("system", "reading"),
    [("TAI", "12:00:37.000"), ("GPS", "12:00:18.000"), ("TT", "12:01:09.184")],
)
def test_time_systems_are_converted(load, edit, system, reading):
    edit("station.opm", "= UTC", f"= {system}")
    edit("station.opm", "12:00:00.000", reading)
    scenario = load({"target.opm": "station.opm", "epoch": None})
    assert scenario.document["epoch"] == "2026-03-01T12:00:00Z"


# The expected positions are astropy's, from its frames TEME, TETE and PrecessedGeocentric.
@pytest.mark.parametrize(
    ("frame", "position"),
    [
        ("GCRF", [6778137.0, 0.0, 0.0]),
        ("TEME", [6777998.839, -39658.231, -17324.916]),
        ("TOD", [6777997.557, -39876.679, -17324.905]),
        ("MOD", [6777999.094, -39656.296, -17229.372]),
        ("EME2000", [6778137.0, -0.48, 0.546]),
    ],
)
def test_frames_are_converted_to_gcrf(load, edit, frame, position):
    edit("station.opm", "EME2000", frame)
    assert target(load({"target.opm": "station.opm"}))[:3] == pytest.approx(position, abs=0.02)


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("station.opm", "EME2000", "ITRF2014", "the frame 'ITRF2014' is not supported"),
        ("station.opm", "= UTC", "= UT1", "the time system 'UT1' is not supported"),
        ("station.opm", "EARTH", "MOON", "CENTER_NAME is 'MOON'"),
        ("station.opm", "REF_FRAME = EME2000\n", "", "Missing required field: REF_FRAME"),
        ("station.opm", "6.010", "6,010", "line 15: Z_DOT is '6,010 [km/s]'"),
        ("station.opm", "6778.137 [km]", "6778137 [m]", "km"),
        ("station.opm", "Y = ", "X = 1\nY = ", "line 11: duplicate key X, first on line 10"),
        ("station.opm", "01T12", "02T12", "86400 s from the scenario's epoch"),
        ("station.oem", "01T12", "02T12", "it covers 2026-03-02T12:00:00Z to"),
        ("station.oem", "6.0100000000", "6,0100000000", "not commas"),
        ("station.oem", "T12:02:00.000 ", "T12:01:00.000 ", "must increase"),
        ("station.oem", "6778.1370000", "NaN", "NaN"),
        ("station.oem", "6778.1370000", "1e300", "beyond 1e9 km"),
        ("objects.tle", "51.6000 120.0000 0005000  80.0000  10.0", "1", "fixed columns"),
        ("objects.tle", "51.6000", "51.7000", "line 3 fails its checksum"),
        ("objects.tle", "STATION", "OTHER", "it holds no object 'station'"),
    ],
)
def test_a_file_is_refused_by_name_with_its_cause(refused, edit, name, old, new, said):
    edit(name, old, new)
    message = refused({"target": {name[-3:]: name, "object": "station"}})
    assert f"target.{name[-3:]}: '{name}': " in message
    assert said in message


@pytest.mark.parametrize("name", ["station.opm", "station.oem", "objects.tle"])
def test_a_title_blank_lines_trailing_spaces_and_utf16_change_nothing(load, folder, name):
    overrides = {"target": {name[-3:]: name, "object": "station"}}
    clean, text = load(overrides).document, (folder / name).read_text()
    (folder / name).write_bytes(f"Orbit\n\n{text}".replace("\n", "  \r\n").encode("utf-16"))
    assert load(overrides).document == clean


def test_an_oem_is_not_taken_for_an_opm(refused):
    assert "it is a CCSDS OEM, not an OPM" in refused({"target.opm": "station.oem"})


def test_a_tle_gives_the_gcrf_state_of_sgp4(load):
    # From astropy's TEME frame, at the state of the sgp4 package.
    expected = [3635109.537, 2162288.886, -5328070.175]
    scenario = load({"target": STATION, "epoch": "2026-03-02 12:00"})
    assert target(scenario)[:3] == pytest.approx(expected, abs=0.02)


def test_a_tle_is_chosen_by_name_or_number_or_given_in_place(load, refused, folder):
    lines = "\n".join((folder / "objects.tle").read_text().splitlines()[4:])
    states = [
        target(load({"target": orbit}))
        for orbit in (
            {**STATION, "object": "Debris A"},
            {**STATION, "object": "90002"},
            {"tle": lines},
        )
    ]
    assert np.array_equal(states[0], states[1])
    assert np.array_equal(states[0], states[2])
    assert "set `object` to one of 90001, 90002" in refused({"target.tle": "objects.tle"})


def test_a_stale_tle_is_refused(refused):
    assert "the limit is 30 days" in refused({"target": STATION, "epoch": "2026-06-01"})


def test_the_resolved_scenario_needs_no_file_and_text_cannot_name_one(load):
    scenario = load({"target": STATION})
    assert np.array_equal(parse_scenario(scenario.to_yaml()).initial_state, scenario.initial_state)
    assert "TLE 90001" in scenario.document["target"]["origin"]
    with pytest.raises(ScenarioError, match="cannot name a file"):
        parse_scenario(scenario.to_yaml(), {"target.opm": "station.opm"})


def test_a_scenario_with_no_files_imports_none_of_their_libraries():
    code = (
        "import sys; from rit_cbf.scenario import load_scenario; load_scenario('rendezvous');"
        "print(*{'erfa', 'sgp4', 'ccsds_ndm'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
