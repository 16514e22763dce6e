"""Any scenario as a Gymnasium environment, behind the filter (docs/learning.md)."""

try:
    import gymnasium
except ModuleNotFoundError as error:
    message = "rit_cbf_gym needs Gymnasium: pip install 'rit-cbf[gym]'"
    raise ModuleNotFoundError(message, name=error.name) from error

from rit_cbf_gym.environment import ScenarioEnv

__all__ = ["ScenarioEnv"]

gymnasium.register("Scenario-v0", entry_point="rit_cbf_gym.environment:ScenarioEnv")
