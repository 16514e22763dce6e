"""Whole flights under cr3bp."""

import pytest

from halo import L1, L2, ORBITS, as_orbit, before_perilune
from rit_cbf import load_scenario
from rit_cbf.certification.assurance import assurance
from rit_cbf_tools.cli import main
from rit_cbf_tools.simulation import simulate

WORST = {"plant.disturbance": "adversarial"}
THRUST = {"actuator": {"kind": "continuous", "limit": 1e-4}, "timers.dwell_time": 0}
TARGETS = {
    **{name: as_orbit(state) for name, state in ORBITS.items()},
    "L1": {"point": [L1, 0, 0]},
    "L2": {"state": {"position": [L2, 0, 0], "velocity": [0, 0, 0]}},
}


def outcome(summary):
    return summary["safe"], summary["assured"], summary["goal_reached"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "fuel"), [("halo_stationkeeping", 0.5), ("halo_approach", 2.0)])
def test_a_bundled_flight_reaches_its_goal_against_the_adversary(name, fuel):
    summary = simulate(load_scenario(name, WORST))
    assert outcome(summary) == (True, True, True)
    assert summary["delta_v"] < fuel


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "duration"), [("halo_stationkeeping", "4 d"), ("halo_approach", "3 h")]
)
def test_hostile_guidance_breaks_no_constraint(name, duration):
    changes = {"guidance": {"law": "hostile"}, "duration": duration, **WORST}
    assert outcome(simulate(load_scenario(name, changes)))[:2] == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "fuel"),
    [
        (THRUST, 1.0),
        ({"timers.min_measurement_interval": "8 h"}, 1.0),
        ({"timers.measurement_interval": 47400}, 3.0),
    ],
    ids=["thrust", "varying intervals", "a fix at perilune"],
)
def test_the_halo_is_kept_through_perilune(changes, fuel):
    summary = simulate(
        load_scenario("halo_stationkeeping", {"duration": "5 d", **changes, **WORST})
    )
    assert outcome(summary) == (True, True, True)
    assert summary["delta_v"] < fuel


@pytest.mark.parametrize(("target", "changes"), [*((name, {}) for name in TARGETS), ("L1", THRUST)])
def test_other_orbits_and_the_libration_points_are_kept(target, changes):
    changes = {"target": TARGETS[target], "duration": "2 d", **changes, **WORST}
    summary = simulate(load_scenario("halo_stationkeeping", changes))
    assert outcome(summary) == (True, True, True)
    assert summary["delta_v"] < 0.3


@pytest.mark.parametrize("interval", [86400, 47400], ids=["daily", "one at perilune"])
def test_the_halo_is_assured_with_other_fixes(interval):
    scenario = load_scenario("halo_stationkeeping", {"timers.measurement_interval": interval})
    assert assurance(scenario).assured


def test_the_plant_and_the_controller_share_the_frame_about_the_moon():
    """A goal, a box, the limits of the axes, the fixes' shape and a burn are all given in it."""
    burn = {"time": 600, "duration": 100, "frame": "orbit", "delta_v": [0, 1e-4, 0]}
    variances = [1.0, 1.0, 1.0, 1e-8, 1e-8, 1e-8]
    matrix = [[each * (row == column) for column in range(6)] for row, each in enumerate(variances)]
    box = {"name": "box", "kind": "box", "frame": "orbit", "half_widths": [150, 900, 150]}
    changes = {
        "target": as_orbit(before_perilune(20.0)),
        "chaser.offset.position": [0, -700, 0],
        "actuator.axis_limits": [0.05, 0.1, 0.05],
        "actuator.frame": "orbit",
        "station.covariance": {"frame": "orbit", "matrix": matrix},
        "plant.bodies": [{"body": "target", "burns": [burn]}],
        "dynamics.disturbance_bound": 2e-6,
        "constraints": [box],
        "timers.measurement_interval": 600,
        "guidance.arrival_time": None,
        "duration": "2 h",
    }
    summary = simulate(load_scenario("halo_approach", changes))
    assert outcome(summary) == (True, True, True)
    assert not summary["refused_commands"]


def test_check_the_report_and_export_know_the_model(tmp_path, capsys):
    short, run = ["halo_approach", "--duration", "300", "--guidance", "none"], str(tmp_path / "run")
    assert main(["check", *short]) == 0
    assert "about the Moon" in capsys.readouterr().out
    main(["simulate", *short, "--out", run])
    assert main(["report", run, "--out", str(tmp_path / "page.html")]) == 0
    assert "Path about the Moon" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert main(["export", run, "--out", str(tmp_path / "path.oem")]) == 2
    assert "not about the Earth" in capsys.readouterr().err
