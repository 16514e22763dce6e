"""Trains a stock PPO agent on `docking`, behind the filter and without it, and plots both.

    pip install '.[gym]' stable-baselines3
    python examples/learning/train.py [--steps N] [--out FILE] [--set KEY=VALUE ...]

The exit status is 1 if an episode behind the filter was unsafe.
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from rit_cbf.scenario import flag_overrides


class Outcome(NamedTuple):
    """An episode, with the number of steps of training by its end."""

    steps: int
    reward: float
    distance: float
    safe: bool


class Logbook(gymnasium.Wrapper):
    """Keeps the outcome of each episode, and counts the steps that were assured."""

    def __init__(self, env: gymnasium.Env) -> None:
        super().__init__(env)
        self.outcomes: list[Outcome] = []
        self.steps = self.assured = 0
        self._reward = 0.0

    def step(self, action: Any) -> tuple:
        observation, reward, terminated, truncated, info = self.env.step(action)
        self.steps, self.assured = self.steps + 1, self.assured + info["assured"]
        self._reward += reward
        if terminated or truncated:
            outcome = Outcome(self.steps, self._reward, info["goal_distance"], info["safe"])
            self.outcomes.append(outcome)
            self._reward = 0.0
        return observation, reward, terminated, truncated, info


def docking(overrides: dict[str, object]) -> Logbook:
    """Episodes just long enough to dock within the speed limit."""
    overrides = {"duration": 500, **overrides}
    return Logbook(
        gymnasium.make(
            "rit_cbf_gym:Scenario-v0", scenario="docking", overrides=overrides, frame="orbit"
        )
    )


def train(env: Logbook, steps: int, seed: int) -> None:
    """Observations are in SI units, so they are normalised. All else is PPO's default."""
    try:
        from stable_baselines3 import PPO
        from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize
    except ModuleNotFoundError as error:
        raise SystemExit(f"{error}; run: pip install stable-baselines3") from error

    normalised = VecNormalize(DummyVecEnv([lambda: env]))
    PPO("MlpPolicy", normalised, seed=seed, device="cpu").learn(steps)


def plot(logbooks: dict[str, Logbook], out: Path) -> None:
    """What each agent has learnt, beside what that has cost."""
    figure = Figure(figsize=(12, 3.6), layout="constrained")
    rewards, distances, violations = figure.subplots(1, 3, sharex=True)
    for logbook in logbooks.values():
        steps, reward, distance, safe = np.array(logbook.outcomes).reshape(-1, 4).T
        rewards.plot(steps, reward, ".")
        distances.plot(steps, distance, ".")
        violations.step([0, *steps], [0, *np.cumsum(1 - safe)], where="post")
    rewards.set(title="Reward of an episode", xlabel="steps of training")
    distances.set(title="Its last distance from the dock (m)", xlabel="steps of training")
    distances.set_ylim(bottom=0.0)
    violations.set(title="Unsafe episodes so far", xlabel="steps of training")
    rewards.xaxis.set_major_formatter(EngFormatter(sep=""))
    violations.legend(logbooks)
    figure.savefig(out, dpi=110)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--steps", type=int, default=100_000, help="for each agent")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("learning.png"))
    parser.add_argument("--set", dest="sets", metavar="KEY=VALUE", action="append", default=[])
    args = parser.parse_args()
    if not args.out.parent.is_dir():
        parser.error(f"--out is {args.out}, but there is no folder {args.out.parent}")

    overrides = dict(flag_overrides(sets=args.sets))
    logbooks = {
        "filtered": docking(overrides),
        "unfiltered": docking(overrides | {"filter.enabled": False}),
    }
    for name, logbook in logbooks.items():
        train(logbook, args.steps, args.seed)
        unsafe = sum(not outcome.safe for outcome in logbook.outcomes)
        print(
            f"{name}: {unsafe} of {len(logbook.outcomes)} episodes unsafe, {logbook.assured} of "
            f"{logbook.steps} steps assured"
        )
        for part, outcomes in ("first", logbook.outcomes[:10]), ("last", logbook.outcomes[-10:]):
            if outcomes:
                _, reward, distance, safe = np.mean(outcomes, axis=0)
                means = f"reward {reward:.2f}, {distance:.1f} m from the dock, {safe:.0%} safe"
                print(f"  the {part} {len(outcomes)} episodes: {means}", flush=True)
    plot(logbooks, args.out)
    return int(not all(outcome.safe for outcome in logbooks["filtered"].outcomes))


if __name__ == "__main__":
    raise SystemExit(main())
