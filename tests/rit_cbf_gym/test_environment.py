"""The environment keeps Gymnasium's contract, and no agent gets past the filter."""

import importlib
import sys

import numpy as np
import pytest

from rit_cbf import ScenarioError, load_scenario
from ros_flights import ROOT, TABLE

gymnasium = pytest.importorskip("gymnasium", reason="Gymnasium is not installed")
check_env = pytest.importorskip("gymnasium.utils.env_checker").check_env

ID = "rit_cbf_gym:Scenario-v0"
QUICK = {"duration": 6, "filter.escape": "off"}
AT_THE_POST = np.array([1.0, -0.13, 0.0], dtype=np.float32)


def make(scenario="docking", overrides=QUICK, **options):
    return gymnasium.make(ID, scenario=scenario, overrides=overrides, **options)


def fly(env, action, seed=0):
    """Every step of one episode."""
    env.reset(seed=seed)
    steps = [env.step(action)]
    while not any(steps[-1][2:4]):
        steps.append(env.step(action))
    return steps


@pytest.mark.filterwarnings("error")
def test_it_passes_gymnasiums_checks():
    check_env(make().unwrapped)


def test_a_seed_repeats_an_episode_and_another_moves_the_start():
    env, action = make(), np.array([0.2, -0.1, 0.3], dtype=np.float32)
    first, other, again = (fly(env, action, seed) for seed in (1, 2, 1))
    np.testing.assert_equal(first, again)
    assert [step[2:4] for step in first] == [(False, False)] * 5 + [(False, True)]
    assert np.linalg.norm(first[0][4]["state"] - other[0][4]["state"]) > 1.0
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(action)


@pytest.mark.parametrize("mode", ["sync", pytest.param("async", marks=pytest.mark.slow)])
def test_a_vector_of_them_flies_as_each_does_alone_and_resets_itself(mode):
    options = {"context": "spawn"} if mode == "async" else {}
    envs = gymnasium.make_vec(ID, 2, mode, options, scenario="docking", overrides=QUICK)
    actions = np.array([[0.1, 0.0, 0.0], [0.0, -0.1, 0.0]], dtype=np.float32)
    envs.reset(seed=5)
    steps = [envs.step(actions) for _ in range(8)]
    envs.close()
    np.testing.assert_array_equal(steps[5][0][1], fly(make(), actions[1], seed=6)[-1][0])
    assert [step[3].all() for step in steps] == [False] * 5 + [True, False, False]
    assert steps[-1][4]["safe"].tolist() == steps[-1][4]["guaranteed"].tolist() == [True, True]


def test_an_agent_that_aims_at_the_post_hits_it_only_without_the_filter():
    filtered = fly(make(TABLE, {**QUICK, "duration": 4}), AT_THE_POST)
    assert all(step[4]["safe"] for step in filtered)
    assert [filtered[0][4]["corrected"], filtered[-1][4]["corrected"]] == [False, True]
    *_, (_, reward, terminated, truncated, info) = fly(
        make(TABLE, {"filter.enabled": False}), AT_THE_POST
    )
    assert (terminated, truncated, info["safe"], info["assured"]) == (True, False, False, False)
    assert reward < -0.9


@pytest.mark.parametrize("frame", ["inertial", "orbit"])
def test_actions_and_observations_share_their_axes(frame):
    overrides = {**QUICK, "duration": 2, "target.elements.true_anomaly": 90}
    env = make(overrides=overrides, frame=frame, disperse=False)
    before, _ = env.reset(seed=0)
    after, reward, _, _, info = env.step(np.array([0.0, 0.25, 0.0], dtype=np.float32))
    push = 0.25 * env.unwrapped.scenario.mission.actuator.limit
    assert (after - before)[3:6] == pytest.approx([0.0, push, 0.0], abs=1e-3)
    assert before[:3] == pytest.approx(
        [80, -90, 30] if frame == "orbit" else [90, 80, 30], abs=0.06
    )
    assert after[6:9] == pytest.approx(-after[:3], abs=1e-4)
    assert after[11:].tolist() == [9.0, 0.0, 1.0]
    assert np.linalg.norm(info["command"]) == pytest.approx(push) == info["delta_v"]
    assert reward == pytest.approx(
        1.0 - info["goal_distance"] / np.linalg.norm([80, 90, 30]) - 0.01 * push
    )


def test_impulses_with_no_limit_are_assured_and_wait_for_the_dwell_time():
    env = make(load_scenario("rendezvous"), {"duration": 6})
    steps = fly(env, np.array([0.01, 0.0, 0.0], dtype=np.float32))
    assert [step[4]["delta_v"] for step in steps] == pytest.approx([0.3, 0.3])
    assert all(step[4]["assured"] and not step[4]["corrected"] for step in steps)
    assert steps[0][0][12] > steps[1][0][12] > 0.0


@pytest.mark.slow
@pytest.mark.parametrize(
    "source",
    [*sorted(ROOT.glob("scenarios/*.yaml")), ROOT / "examples/own_parts/inspection.yaml"],
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_the_observation_holds_the_truth_in_every_bundled_scenario(source):
    if source.stem in ("tumbling_port", "slew", "free_flyer"):
        with pytest.raises(ValueError, match=r"does not support (target\.attitude|the vehicle)"):
            make(source, {})
        return
    env = make(source, {"filter.escape": "off"}, frame="orbit")
    env.reset(seed=0)
    for _ in range(3):
        observation, _, _, _, info = env.step(np.full(3, 0.01, dtype=np.float32))
    error = np.linalg.norm(observation[:3] - info["state"][:3])
    assert error <= observation[9] + 1e-3 * np.linalg.norm(observation[:3])


def test_bad_input_is_named(monkeypatch):
    with pytest.raises(ValueError, match="frame is 'body'; give inertial or orbit"):
        make(frame="body")
    with pytest.raises(ScenarioError, match="the agent is the guidance"):
        make(overrides={"guidance.law": "planner"})
    with pytest.raises(ScenarioError, match="at least one sample"):
        make(overrides={"duration": 0.5})
    env = make().unwrapped
    env.reset(seed=0)
    with pytest.raises(ValueError, match=r"shape \(2,\); give three"):
        env.step(np.zeros(2))
    with pytest.warns(UserWarning, match="taken as zero"):
        assert not env.step(np.full(3, np.nan))[4]["command"].any()
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    monkeypatch.delitem(sys.modules, "rit_cbf_gym")
    with pytest.raises(ModuleNotFoundError, match=r"rit-cbf\[gym\]"):
        importlib.import_module("rit_cbf_gym")
