"""What `certify` says of every flight from a start, against such flights."""

from dataclasses import replace

import pytest

from random_missions import fly_checked
from rit_cbf import SECOND, load_scenario
from rit_cbf.certification.assurance import assurance, longest_assured
from rit_cbf.filters.escape import backup
from rit_cbf.monitor import Candidate
from rit_cbf.monitor.start import ANY_TIME

ESCAPES = {"filter.escape": "auto", "guidance.law": "hostile", "plant.disturbance": "adversarial"}


@pytest.mark.parametrize(
    "name",
    [
        "rendezvous",
        "final_approach",
        "station_approach",
        "stationkeeping",
        "stationkeeping_daily",
        "halo_stationkeeping",
        "halo_approach",
        pytest.param("longitude_box", marks=pytest.mark.slow),
        pytest.param("inspection", marks=pytest.mark.slow),
    ],
)
def test_a_bundled_scenario_is_assured(name):
    answer = assurance(load_scenario(name))
    assert (answer.assured, answer.reason) == (True, "")


def test_a_real_target_with_no_stated_drift_is_named():
    answer = assurance(load_scenario("inspection", {"tracking.0.drift": None}))
    assert "state its drift in tracking" in answer.reason


@pytest.mark.parametrize(
    ("key", "value"), [("station.velocity_limit", 0.9), ("dynamics.disturbance_bound", 0.06)]
)
def test_the_wall_and_the_error_in_the_way_are_named(small, key, value):
    answer = assurance(small(ESCAPES | {key: value, "duration": 200}))
    assert not answer.assured
    assert answer.constraint.startswith("face_")
    assert answer.errors == (key,)


def test_no_error_is_blamed_for_a_start_too_fast_to_brake(small):
    answer = assurance(
        small(ESCAPES | {"chaser.state.velocity": [0, -4, 0], "actuator.limit": 0.1})
    )
    assert (answer.assured, answer.errors) == (False, ())


def test_a_very_long_escape_is_proved_at_its_own_interval_alone(small):
    scenario, tried = small(ESCAPES), []
    own = assurance(scenario)
    long = replace(own, segments=own.segments + 2000)
    assert longest_assured(scenario, long, tried.append) == (long, None)
    assert (own.assured, tried) == (True, [])


@pytest.mark.slow
def test_the_longest_interval_is_assured_in_flight(small):
    scenario = small(ESCAPES | {"dynamics.disturbance_bound": 2e-3})
    best, failed = longest_assured(scenario, assurance(scenario))
    assert 40 * SECOND < best.interval < failed.interval <= 1.06 * best.interval
    longest = scenario.with_overrides({"timers.measurement_interval": best.interval / SECOND})
    flown = fly_checked(longest, until=2 * best.interval)
    assert (flown.assured, flown.faults) == (True, [])


@pytest.fixture
def no_search(monkeypatch):
    own = backup.BackupSearch._search

    def with_no_reviews(search, problem, reviews, *others, **options):
        return own(search, problem, 0, *others, **options)

    monkeypatch.setattr(backup.BackupSearch, "_search", with_no_reviews)


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize("timers", [{}, {"timers.min_measurement_interval": 25}])
def test_a_controller_that_finds_no_escape_takes_the_certified_one(small, timers):
    scenario = small(ESCAPES | timers | {"timers.input_delay": 2})
    answer = assurance(scenario)
    assert (answer.assured, answer.conditions) == (True, ())
    flown = fly_checked(scenario)
    assert (flown.assured, flown.faults) == (True, [])


@pytest.mark.slow
@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize("seed", [1, 2])
def test_stages_that_wait_for_fixes_are_certified_for_any_time_of_the_second(monkeypatch, seed):
    hostile = {"guidance.law": "hostile", "plant.disturbance": "adversarial"}
    scenario = load_scenario("longitude_box", hostile | {"duration": "1 d", "seed": seed})
    answer, search, taken = assurance(scenario), backup.first_escape, []
    assert (answer.assured, answer.conditions) == (True, ())

    def only_for_any_time(examiner):
        taken.append(search(examiner) if examiner.initial.fix_due == ANY_TIME else Candidate())
        return taken[-1]

    monkeypatch.setattr(backup, "first_escape", only_for_any_time)
    flown = fly_checked(scenario)
    assert taken[-1].plan.patience
    assert (flown.assured, flown.faults) == (True, [])
