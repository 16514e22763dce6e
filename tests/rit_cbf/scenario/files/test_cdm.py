import json

import numpy as np
import pytest

from orbit_files import START, date
from rit_cbf.model.dynamics import EARTH_J2, Gravity
from rit_cbf.scenario import ScenarioError, parse_scenario
from rit_cbf.scenario.files.tracks import carried
from rit_cbf.scenario.scope import modelled_bodies
from rit_cbf_tools.commands.readings import readings

TCA = 400.0
CROSSING = np.array([START[0] + 300.0, 0.0, 0.0, 0.0, -6010.0, 4763.0])
SIGMAS = np.array([20.0, 250.0, 30.0, 0.28, 0.02, 0.03])
AXES = "R", "T", "N", "RDOT", "TDOT", "NDOT"
ZONE = {"constraints.keep_out.orbit.cdm": "warning", "dynamics.j2": EARTH_J2}
BOTH = {**ZONE, "target.cdm": "warning", "chaser.offset.position": [0, 0, 0]}


def keywords(states=(START, CROSSING), frame="GCRF"):
    header = {"CCSDS_CDM_VERS": "1.0", "CREATION_DATE": date(-600), "TCA": date(TCA)}
    sections = [header | {"MISS_DISTANCE": f"{np.linalg.norm((states[0] - states[1])[:3]):.0f}"}]
    for number, state in enumerate(states, 1):
        section = {"OBJECT": f"OBJECT{number}", "OBJECT_DESIGNATOR": str(number * 11111)}
        section |= {"OBJECT_NAME": ("SHIP", "DEBRIS")[number - 1], "REF_FRAME": frame}
        names = "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"
        section |= {name: f"{x / 1e3:.9f}" for name, x in zip(names, state, strict=True)}
        for row, column in zip(*np.tril_indices(6), strict=True):
            section[f"C{AXES[row]}_{AXES[column]}"] = f"{(row == column) * SIGMAS[row] ** 2:.6E}"
        sections.append(section)
    return sections


def kvn(sections):
    units = {"X": "[km]", "X_DOT": "[km/s]", "CT_T": "[m**2]", "MISS_DISTANCE": "[m]"}
    lines = [f"{k:<35}={v:<25} {units.get(k, '')}" for each in sections for k, v in each.items()]
    return "\n".join([lines[0], "COMMENT Screening Option = Covariance", *lines[1:]])


def xml(sections):
    header, *objects = ("".join(f"<{k}>{v}</{k}>" for k, v in s.items()) for s in sections)
    segments = "".join(f"<segment>{each}</segment>" for each in objects)
    return f'<cdm xmlns="urn:ccsds:schema:ndmxml">{header}<body>{segments}</body></cdm>'


def as_json(*messages):
    prefixes = "", "SAT1_", "SAT2_"
    return json.dumps(
        [
            {p + k: v for p, each in zip(prefixes, sections, strict=True) for k, v in each.items()}
            for sections in messages
        ]
    )


@pytest.fixture
def warned(load, folder):
    def scenario(text, overrides=BOTH):
        (folder / "warning").write_text(text)
        return load(overrides)

    return scenario


def zone_at(scenario, time):
    return scenario.mission.constraints[0].anchor.states(np.array([time]))[0, 0]


@pytest.mark.parametrize("form", [kvn, xml, as_json])
def test_the_zone_meets_the_message_at_its_time_with_its_covariance(warned, form):
    scenario = warned(form(keywords()))
    zone = scenario.settings.constraints[0]
    assert zone_at(scenario, TCA) == pytest.approx(CROSSING, abs=1e-4)
    assert scenario.mission.target.states(np.array([TCA]))[0, 0] == pytest.approx(START, abs=1e-4)
    assert (zone.window.start, zone.window.end) == (TCA - 60, TCA + 60)
    assert (zone.kind, zone.sigmas) == ("keep_out_covariance", 4)
    assert np.linalg.eigvalsh(zone.covariance) ** 0.5 == pytest.approx([20, 30, 250], rel=0.03)
    assert "leave out a probability of 0.014, or 0.0011 at any one time" in zone.orbit.origin
    assert parse_scenario(scenario.to_yaml()).document == scenario.document
    assert "the chaser passes at 300.0 m at t = 400.0 s" in str(readings(scenario))


def test_in_format_2_a_sphere_holds_the_stated_sigmas_through_a_long_window(warned):
    changes = {"constraints.keep_out.window": {"end": 3000}, "constraints.keep_out.orbit.sigmas": 3}
    changes |= {"constraints.keep_out.uncertainty": 50, "format_version": 2}
    scenario = warned(kvn(keywords()), BOTH | changes)
    along = CROSSING[3:] / np.linalg.norm(CROSSING[3:])
    turn = np.kron(np.eye(2), np.column_stack(([1, 0, 0], along, np.cross([1, 0, 0], along))))
    field, nominal = Gravity(j2=EARTH_J2), zone_at(scenario, 3000.0)
    moved = [carried(CROSSING + push, 3000 - TCA, field) - nominal for push in (turn * SIGMAS).T]
    farthest = 3 * np.linalg.norm(np.array(moved)[:, :3], 2)
    assert farthest > 2000
    assert scenario.settings.constraints[0].uncertainty - 50 == pytest.approx(farthest, rel=0.01)


def test_with_relative_fixes_both_covariances_count(warned):
    scenario = warned(kvn(keywords()), BOTH | {"station.relative": True})
    expected = [np.hypot(20, 20), np.hypot(250, 30), np.hypot(250, 30)]
    sigmas = np.linalg.eigvalsh(scenario.settings.constraints[0].covariance) ** 0.5
    assert sigmas == pytest.approx(expected, rel=0.03)
    assert "a probability of 0.19, or 0.0011" in scenario.settings.constraints[0].orbit.origin
    assert "takes the target to be on its modelled orbit" in modelled_bodies(scenario)


def test_the_hard_body_radius_of_the_message_counts_if_it_is_larger(warned):
    for radius, expected in (500, 500), (5, 100):
        text = kvn(keywords()).replace("COMMENT", f"COMMENT HBR = {radius} [m]\nCOMMENT")
        zone = warned(text).settings.constraints[0]
        assert (zone.radius, zone.orbit.conjunction.radius) == (expected, radius)


def test_a_probability_sets_the_sigmas(warned):
    keys = {"kind": "keep_out_covariance", "probability": "2.929 %"}
    scenario = warned(kvn(keywords()), BOTH | {f"constraints.keep_out.{k}": keys[k] for k in keys})
    assert scenario.settings.constraints[0].cut == pytest.approx(3, rel=1e-4)
    assert parse_scenario(scenario.to_yaml()).document == scenario.document


def test_a_time_system_that_is_stated_counts(warned):
    scenario = warned(kvn(changed(0, TIME_SYSTEM="GPS", TCA=date(TCA + 18))))
    assert scenario.settings.target.state_time == TCA


def test_the_target_is_the_object_that_the_message_is_for(warned):
    scenario = warned(kvn(changed(0, MESSAGE_FOR="debris")))
    assert zone_at(scenario, TCA) == pytest.approx(START, abs=1e-4)


def test_of_two_objects_that_both_fly_beside_ours_one_must_be_named(warned):
    slow = keywords((START, START + np.array([300, 0, 0, 0, 0, 1])))
    beside = {"state": {"position": np.add(START[:3], [150, 0, 0]), "velocity": START[3:]}}
    overrides = ZONE | {"target": beside | {"state_time": TCA}}
    with pytest.raises(ScenarioError, match="either could be ours; set `object`"):
        warned(kvn(slow), overrides)
    slow[0]["MESSAGE_FOR"] = "22222"
    assert zone_at(warned(kvn(slow), overrides), TCA) == pytest.approx(START, abs=1e-4)


@pytest.mark.parametrize("ut1", [0.0, -0.89, 0.89])
def test_an_earth_fixed_message_is_within_what_is_added_for_it(warned, ut1):
    brahe = pytest.importorskip("brahe")
    pole = 2e-6 * bool(ut1)
    orientation = brahe.StaticEOPProvider.from_values(pole, pole, ut1, 0.0, 0.0, 0.0)
    brahe.set_global_eop_provider_from_static_provider(orientation)
    epoch = brahe.Epoch.from_datetime(2026, 3, 1, 12, 0, 0.0, 0.0, brahe.TimeSystem.UTC) + TCA
    states = [brahe.state_gcrf_to_itrf(epoch, state) for state in (START, CROSSING)]
    scenario = warned(kvn(keywords(states, "ITRF")))
    inertial = warned(kvn(keywords()))
    added = [each.settings.constraints[0].uncertainty for each in (scenario, inertial)]
    error = zone_at(scenario, TCA) - CROSSING
    assert np.linalg.norm(error[:3]) < (added[0] - added[1] if ut1 else 0.05) < 480
    assert np.linalg.norm(error[3:]) < (0.6 if ut1 else 1e-3)


def changed(number, **values):
    sections = keywords()
    sections[number] |= values
    return sections


FORCES = {"dynamics.true_pole": True, "dynamics.moon": True, "dynamics.drag": 1e-5}


@pytest.mark.parametrize("later", [False, True])
@pytest.mark.parametrize("chaser", [{"offset": {"frame": "orbit"}}, {"point": [7.2e6, 0, 0]}])
def test_the_bodies_meet_the_message_under_every_force_of_the_model(warned, chaser, later):
    lead = 4 * 3600.0
    early = BOTH | {"epoch": date(TCA - lead), "duration": lead + 60, "chaser": chaser}
    scenario = warned(kvn(keywords()), early | ({} if later else FORCES))
    scenario = scenario.with_overrides(FORCES) if later else scenario
    assert zone_at(scenario, lead) == pytest.approx(CROSSING, abs=1e-4)
    assert scenario.mission.target.states(np.array([lead]))[0, 0] == pytest.approx(START, abs=1e-4)
    if "offset" in chaser:
        assert "the chaser passes at 300.0 m at t = 14400.0 s" in str(readings(scenario))


def test_a_state_time_needs_a_state_on_an_orbit(refused):
    assert "target.state_time goes with a `state`" in refused({"target.state_time": 60})
    falling = {"state": {"position": [7e6, 0, 0], "velocity": [0, 9, 0]}, "state_time": "1 h"}
    assert "target.state: its orbit meets the Earth" in refused({"target": falling})


def test_the_newest_issue_counts_and_an_object_is_chosen_by_name(warned):
    older = changed(0, CREATION_DATE=date(-9000), TCA=date(TCA + 1))
    scenario = warned(
        as_json(keywords(), older), ZONE | {"constraints.keep_out.orbit.object": "ship"}
    )
    assert zone_at(scenario, TCA) == pytest.approx(START, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "overrides", "said"),
    [
        (kvn(changed(2, Y="1.0")), {}, "m apart, but MISS_DISTANCE is 300 m"),
        (kvn(changed(2, Y="0 [m]")), {}, "Y of OBJECT2 is in 'm'"),
        (kvn(changed(2, Y_DOT="0", Z_DOT="0")), {}, "the orbit of OBJECT2 meets the Earth"),
        (kvn(changed(2, CN_N="")), {}, "CN_N of OBJECT2 is missing"),
        (kvn(changed(2, CR_R="0")), {}, "no usable covariance"),
        (kvn(changed(2, CR_R="4.068E+15")), {}, "no usable covariance"),
        (kvn(changed(2, COVARIANCE_METHOD="DEFAULT")), {}, "COVARIANCE_METHOD is 'DEFAULT'"),
        (kvn(changed(2, COV_REF_FRAME="EME2000")), {}, "COV_REF_FRAME is 'EME2000'"),
        (kvn(changed(0, RELATIVE_SPEED="7000")), {}, "but RELATIVE_SPEED is 7000 m/s"),
        (kvn(changed(0, TCA_NANOS="5")), {}, "not known how TCA_NANOS changes TCA"),
        (kvn(changed(0, TCA_FRACTION="8500")), {}, "TCA_FRACTION is '8500'; give up to 3 digits"),
        (kvn(changed(0, TCA=date(400.2), TCA_FRACTION="85")), {}, "has another fraction"),
        (kvn(keywords()) + f"\nCCSDS_CDM_VERS=1.0\nCREATION_DATE={date(0)}", {}, "TCA is missing"),
        (kvn(changed(2, CT_R="9000")), {}, "is not positive"),
        (kvn(changed(2, REF_FRAME="ITRF")), {}, "different frames"),
        (kvn(changed(0, TCA=date(-900))), {}, "set an epoch in the 14 days before"),
        (as_json(keywords(), changed(2, OBJECT_DESIGNATOR="3")), {}, "more than one conjunction"),
        (
            kvn(keywords()),
            {"constraints.keep_out.window.end": 390},
            "must lie in the zone's window",
        ),
        (kvn(keywords()), {"constraints.keep_out.kind": "keep_in_sphere"}, "only a keep_out"),
        (kvn(keywords()), {"target.sigmas": 3}, "sigmas goes with the cdm of a zone"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_message_that_cannot_be_trusted_is_refused(warned, text, overrides, said):
    with pytest.raises(ScenarioError, match=said):
        warned(text, ZONE | overrides)
