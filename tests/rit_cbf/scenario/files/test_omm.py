import json

import numpy as np
import pytest
from sgp4.api import WGS84

from rit_cbf.scenario.files import omm

LINES = (
    "1 12345U 26001A   26060.25000000  .00001000  00000-0  10000-3 0  9990",
    "2 12345  51.6000 100.0000 0005000  90.0000 270.0000 15.20000000  1002",
)
METADATA = {"OBJECT_NAME": "SAT (A)", "OBJECT_ID": "2026-001A"}
CONVENTIONS = {
    "CENTER_NAME": "EARTH",
    "REF_FRAME": "TEME",
    "TIME_SYSTEM": "UTC",
    "MEAN_ELEMENT_THEORY": "SGP4",
}
ELEMENTS = {
    "EPOCH": "2026-03-01T06:00:00.000000",
    "MEAN_MOTION": 15.2,
    "ECCENTRICITY": ".0005",
    "INCLINATION": 51.6,
    "RA_OF_ASC_NODE": 100,
    "ARG_OF_PERICENTER": 90,
    "MEAN_ANOMALY": 270,
}
PARAMETERS = {
    "EPHEMERIS_TYPE": 0,
    "NORAD_CAT_ID": 800000001,
    "ELEMENT_SET_NO": 999,
    "BSTAR": ".1E-3",
}
BARE = METADATA | ELEMENTS | PARAMETERS
OTHER = BARE | {"OBJECT_NAME": "OTHER", "NORAD_CAT_ID": 7, "MEAN_ANOMALY": 3}


def kvn(*messages):
    header = {"CCSDS_OMM_VERS": "2.0", "CREATION_DATE": "", "ORIGINATOR": ""}
    pairs = [pair for each in messages for pair in (header | CONVENTIONS | each).items()]
    return "".join(f"{key:<20}= {value}\n" for key, value in pairs)


def xml(*messages):
    def message(values):
        def block(tag, keys):
            leaves = "".join(f"<{key}>{(CONVENTIONS | values)[key]}</{key}>" for key in keys)
            return f"<{tag}>{leaves}</{tag}>"

        return (
            '<omm id="CCSDS_OMM_VERS" version="2.0"><header><CREATION_DATE/><ORIGINATOR/></header>'
            f"<body><segment>{block('metadata', METADATA | CONVENTIONS)}<data>"
            f"{block('meanElements', ELEMENTS)}{block('tleParameters', PARAMETERS)}"
            "</data></segment></body></omm>"
        )

    return f'<?xml version="1.0"?>\n<ndm>{"".join(map(message, messages))}</ndm>'


def as_json(*messages):
    return json.dumps([{**each, "DECAY_DATE": None} for each in messages])


def csv(*messages):
    rows = [messages[0], *(each.values() for each in messages)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def state(load, folder):
    def read(text, **keys):
        (folder / "sets").write_text(text)
        return load({"target": {"omm": "sets", **keys}}).body_states["target"]

    return read


@pytest.mark.parametrize("form", [kvn, xml, as_json, csv])
@pytest.mark.parametrize("name", ["sat (a)", "800000001"])
def test_every_form_gives_the_state_of_the_same_two_lines(state, form, name):
    expected = state("\n".join(LINES))
    assert state(form(OTHER, BARE), object=name) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("motion", "eccentricity"), [(15.2, 5e-4), (2.006, 0.7), (1.0027, 2e-4)])
def test_the_state_agrees_with_brahe(state, monkeypatch, motion, eccentricity):
    # The catalogues fit with WGS 72, as we read. brahe takes WGS 84, which is some 25 m apart.
    monkeypatch.setattr(omm, "WGS72", WGS84)
    brahe = pytest.importorskip("brahe")
    brahe.set_global_eop_provider_from_static_provider(brahe.StaticEOPProvider.from_zero())
    second = f"{LINES[1][:26]}{round(eccentricity * 1e7):07}{LINES[1][33:52]}{motion:11.8f}  100"
    second += str(brahe.calculate_tle_line_checksum(second))
    epoch = brahe.Epoch.from_datetime(2026, 3, 1, 12, 0, 0.0, 0.0, brahe.TimeSystem.UTC)
    expected = brahe.SGPPropagator.from_tle(LINES[0], second, 60.0).state_gcrf(epoch)
    found = state(csv(BARE | {"MEAN_MOTION": motion, "ECCENTRICITY": eccentricity}))
    assert np.linalg.norm((found - expected)[:3]) < 1.0
    assert np.linalg.norm((found - expected)[3:]) < 1e-3


@pytest.mark.parametrize("form", [kvn, as_json, csv])
def test_a_comment_or_a_code_fence_changes_nothing(state, form):
    assert np.array_equal(state(f"```\n# today\n{form(BARE)}\n```\n"), state(form(BARE)))


def test_of_two_issues_the_one_created_later_counts(state):
    older = BARE | {"CREATION_DATE": "2026-03-01T07:00:00", "MEAN_ANOMALY": 271}
    newer = BARE | {"CREATION_DATE": "2026-03-01T08:00:00"}
    assert np.array_equal(state(as_json(newer, older)), state(csv(BARE)))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (kvn(BARE | {"MEAN_ELEMENT_THEORY": "SGP4-XP"}), "MEAN_ELEMENT_THEORY is 'SGP4-XP'"),
        (xml(BARE | {"REF_FRAME": "EME2000"}), "REF_FRAME is 'EME2000'"),
        (csv(BARE | {"EPHEMERIS_TYPE": 4}), "fitted for SGP4-XP"),
        (kvn(BARE | {"INCLINATION": "0.9 [rad]"}), "INCLINATION is in 'rad'"),
        (kvn(BARE | {"INCLINATION": "51,6"}), "INCLINATION is '51,6'"),
        (kvn(BARE) + "MEAN_ANOMALY = 1", "given as both '270' and '1'"),
        (as_json(BARE | {"BSTAR": None}), "BSTAR is missing"),
        (as_json(BARE | {"BSTAR": float("nan")}), "BSTAR is 'nan'"),
        (csv(BARE | {"ECCENTRICITY": "0005000"}), "ECCENTRICITY is 5000"),
        (csv(BARE | {"EPOCH": "00:00.0"}), "EPOCH is '00:00.0'"),
        (csv(BARE)[:-12], "line 2 has 11 cells under 13 headings"),
        (csv(BARE, BARE | {"MEAN_ANOMALY": 271}), "nothing says which is the newer"),
        (csv(BARE, OTHER), "set `object` to one of 7, 800000001"),
        (xml(BARE)[:-9], "not valid XML"),
        (as_json(BARE)[:-9], "not valid JSON"),
        ("CCSDS_OEM_VERS = 2.0", "it is a CCSDS OEM"),
    ],
    ids=lambda value: value[:30],
)
def test_elements_that_sgp4_would_misread_are_refused(refused, folder, text, said):
    (folder / "sets").write_text(text)
    assert said in refused({"target.omm": "sets"})
