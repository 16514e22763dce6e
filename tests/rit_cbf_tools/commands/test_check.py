import re

import pytest

from orbit_sim import unmodelled
from orbit_sim.plant import Plant
from rit_cbf import load_scenario
from rit_cbf_tools.cli import main
from rit_cbf_tools.coverage_text import proposal

pytest.importorskip("brahe")

SHORT = {"duration": 900, "constraints.free_drift.time": 60}


@pytest.fixture
def check(capsys):
    def run(name, changes):
        flags = (f"--set={key}={value}" for key, value in (SHORT | changes).items())
        return main(["check", name, "--no-advice", *flags]), capsys.readouterr().out

    return run


def verdict(name, changes):
    plant = Plant(load_scenario(name, SHORT | changes))
    plant.advance(plant.last_sample)
    return plant.verdict()


@pytest.mark.parametrize("node", [40, 200])
def test_a_bound_below_the_flown_peak_never_covers_and_the_proposed_one_does(check, node):
    orbit = {"target.elements.ascending_node": node}
    forces = {"plant.perturbations.gravity_degree": 100, "plant.disturbance": "none"}
    peak = verdict("final_approach", orbit | forces).peak_disturbance
    status, text = check("final_approach", orbit | {"dynamics.disturbance_bound": 0.999 * peak})
    assert (status, "covers these forces" in text) == (0, False)
    assert "the guarantee is about a modelled target" in text
    bound = float(re.search(r"raise dynamics.disturbance_bound to (\S+)\.\n", text)[1])
    assert peak < bound < 1.5 * peak
    assert (
        "covers these" in check("final_approach", orbit | {"dynamics.disturbance_bound": bound})[1]
    )


@pytest.mark.parametrize("tracking", [{}, {"tracking": []}])
def test_the_proposed_relative_bounds_cover_a_flight(check, tracking):
    none = {"dynamics.disturbance_bound": 0, "dynamics.disturbance_gradient": 0}
    status, text = check("station_approach", none | tracking)
    assert status == 1
    assert ("which tracking would take over" in text) == bool(tracking)
    proposed = {key: re.search(rf"{key} ([-+.e\d]*\d)", text)[1] for key in none}
    assert verdict("station_approach", proposed | tracking).disturbance_covered
    assert not verdict("station_approach", none | tracking).disturbance_covered


def test_a_far_smaller_limit_for_fitted_fixes_is_proposed_too(check):
    text = check("station_approach", {"tracking.0.interval": "2 h", "duration": "2 h"})[1]
    line = r"position_limit = .*; (\d+) would cover it, or (\d+) with fixes fitted"
    plain, fitted = map(int, re.search(line, text).groups())
    assert 2 * fitted < plain


def test_limits_that_the_real_bodies_exceed_are_named(check):
    changes = {"tracking.0.position_limit": 0.5, "constraints.free_flyer.uncertainty": 0.001}
    text = check("station_approach", changes)[1]
    assert "position_limit = 0.5 does NOT cover it" in text
    assert "uncertainty = 0.001 does NOT cover it" in text
    assert "velocity_limit = 0.25 covers it" in text


def test_without_the_field_nothing_is_said_to_cover_a_real_orbit(check, monkeypatch):
    monkeypatch.setattr(unmodelled, "field_is_installed", lambda: False)
    text = check("final_approach", {"dynamics.disturbance_bound": 4e-4})[1]
    assert "rit-cbf[gravity]" in text
    assert not re.search("covers (these|it)", text)


def test_the_probability_that_a_covariance_leaves_out_is_stated(check):
    matrix = [[(i == j) * (0.01 if i < 3 else 1e-8) for j in range(6)] for i in range(6)]
    keys = {"station.covariance": {"frame": "orbit", "matrix": matrix}, "station.sigmas": 5}
    assert "5 sigmas, which leaves out a probability of 0.00034" in check("final_approach", keys)[1]


@pytest.mark.parametrize(("peak", "text"), [(4.71e-4, "0.00059"), (978.9, "1300"), (0.0, "0")])
def test_a_proposal_has_headroom_and_two_digits(peak, text):
    assert proposal(peak) == text
