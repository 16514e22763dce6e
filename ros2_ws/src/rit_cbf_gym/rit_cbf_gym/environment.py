"""Gymnasium's interface to an episode: the spaces, the seeds and the reward."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from orbit_sim.dispersion import dispersed
from rit_cbf import Action, Array, Scenario, ScenarioError, load_scenario, seconds
from rit_cbf.model.arrays import length
from rit_cbf.scenario.scope import require_point
from rit_cbf_gym.episode import Episode, way_to

Floats = NDArray[np.float32]

_FRAMES = "inertial", "orbit"
_OBSERVED = 14
_LARGEST = 1e12
"""Stands for infinity in an observation. Its square is still a float32."""


class ScenarioEnv(gymnasium.Env[Floats, Floats]):
    """The agent is guidance: each step proposes one sample's command, and the filter decides.

    Attributes:
        command_scale: the command (m/s or m/s²) that an action of one asks for.
    """

    def __init__(
        self,
        scenario: str | Path | Scenario = "docking",
        overrides: Mapping[str, object] | None = None,
        *,
        frame: str = "inertial",
        disperse: bool = True,
        fuel_weight: float = 0.01,
        render_mode: None = None,
    ) -> None:
        """`frame` is that of actions and observations. `fuel_weight` is the cost of 1 m/s."""
        if frame not in _FRAMES:
            raise ValueError(f"frame is {frame!r}; give {' or '.join(_FRAMES)}")
        if not (isinstance(fuel_weight, int | float) and 0.0 <= fuel_weight < math.inf):
            raise ValueError(f"fuel_weight is {fuel_weight!r}; give a number, zero or more")
        if render_mode is not None:
            raise ValueError(f"render_mode is {render_mode!r}; nothing is drawn, so give None")
        self._scenario = _for_an_agent(scenario, overrides or {})
        self._turning, self._disperse, self._fuel_weight = frame == "orbit", disperse, fuel_weight
        self._episode: Episode | None = None
        self.command_scale = _command_scale(self._scenario)
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (3,), np.float32)
        self.observation_space = gymnasium.spaces.Box(-_LARGEST, _LARGEST, (_OBSERVED,), np.float32)

    @property
    def scenario(self) -> Scenario:
        """That of this episode, with its seed and its start."""
        return self._scenario if self._episode is None else self._episode.scenario

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Begin a flight, whose errors and start follow from the seed."""
        if options:
            raise ValueError(f"options is {options!r}; there are none, so use overrides")
        super().reset(seed=seed)
        drawn = int(self.np_random.integers(2**63))
        if self._disperse:
            scenario = dispersed(self._scenario, drawn, {"seed": drawn}).scenario
        else:
            scenario = self._scenario.with_overrides({"seed": drawn})
        self._episode = episode = Episode(scenario)
        stage = episode.stage
        distance = length(way_to(stage, episode.state[:3]))
        self._span = 1.0 if stage is None else max(distance, stage.tolerance) or 1.0
        return self._observation(episode), _info(episode)

    def step(self, action: Floats) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        """Fly one sample. A broken constraint terminates the episode, and the end truncates it."""
        episode = self._episode
        if episode is None or episode.plant.finished or not episode.safe:
            raise ResetNeeded("no episode is under way; call reset")
        stage, start = episode.stage, episode.state[:3]
        spent = 0.0 if episode.decision is None else episode.decision.delta_v
        decision = episode.step(self._command(episode, action))
        progress = length(way_to(stage, start)) - length(way_to(stage, episode.state[:3]))
        fuel = self._fuel_weight * (decision.delta_v - spent)
        reward = float(progress / self._span - fuel - (not episode.safe))
        truncated = episode.plant.finished and episode.safe
        return self._observation(episode), reward, not episode.safe, truncated, _info(episode)

    def _command(self, episode: Episode, action: Floats) -> Array:
        share = np.asarray(action, dtype=float)
        if share.shape != (3,):
            raise ValueError(f"the action has the shape {share.shape}; give three numbers")
        if not np.isfinite(share).all():
            gymnasium.logger.warn("an action is not three finite numbers; it is taken as zero")
            return np.zeros(3)
        command: Array = self.command_scale * share.clip(-1.0, 1.0)
        return episode.execution_frame().vector_to_inertial(command) if self._turning else command

    def _observation(self, episode: Episode) -> Floats:
        state, bounds = episode.estimate()
        way, frame = way_to(episode.stage, state[:3]), episode.frame
        if not self._turning:
            state, way = frame.to_inertial(state) - frame.origin, frame.vector_to_inertial(way)
        values = np.concatenate((state, way, bounds, episode.timers()))
        # Of a number and NaN, these give the number.
        observation: Floats = np.fmax(np.fmin(values, _LARGEST), -_LARGEST).astype(np.float32)
        return observation


def _for_an_agent(source: str | Path | Scenario, overrides: Mapping[str, object]) -> Scenario:
    if (law := overrides.get("guidance.law", "external")) != "external":
        raise ScenarioError(f"guidance.law is {law!r}; the agent is the guidance, so leave it out")
    given = source if isinstance(source, Scenario) else load_scenario(source, overrides)
    changes = {**overrides} if given is source else {}
    require_point(given, "the Gymnasium environment")
    scenario = given.with_overrides(changes | {"guidance.law": "external", "guidance.options": {}})
    require_point(scenario, "the Gymnasium environment")
    if scenario.duration < (period := scenario.timers.sample_period):
        raise ScenarioError(
            f"{scenario.source}: duration is {seconds(scenario.duration):g} s; an episode needs at "
            f"least one sample, of {seconds(period):g} s"
        )
    return scenario


def _command_scale(scenario: Scenario) -> float:
    """The actuator's limit. With none, that of guidance, or else what reaches its top speed."""
    actuator, guidance = scenario.mission.actuator, scenario.guidance_settings
    interval = 1.0 if actuator.impulsive else seconds(scenario.timers.max_measurement_interval)
    scales = actuator.limit, guidance.max_command, guidance.max_speed / interval
    return next(scale for scale in scales if scale < math.inf)


def _info(episode: Episode) -> dict[str, Any]:
    """The same keys and types at every step, so that a vector environment can stack them."""
    decision, stage = episode.decision, episode.stage
    distance = length(way_to(stage, episode.state[:3]))
    command = decision.command if decision else None
    return {
        "safe": bool(episode.safe),
        "assured": bool(decision and decision.assured),
        "guaranteed": bool(decision and decision.guaranteed),
        "corrected": bool(decision and decision.action is Action.CORRECT),
        "command": np.zeros(3) if command is None else command.vector.copy(),
        "delta_v": float(decision.delta_v) if decision else 0.0,
        "state": episode.state.copy(),
        "goal_distance": distance,
        "at_goal": stage is not None and distance <= stage.tolerance,
    }
