"""The example of docs/learning.md, with full thrust in place of its agent."""

import runpy
from pathlib import Path

import pytest

pytest.importorskip("gymnasium", reason="Gymnasium is not installed")

EXAMPLE = Path(__file__).parents[2] / "examples/learning/train.py"


def test_only_the_unfiltered_agent_has_unsafe_episodes_to_plot(tmp_path):
    example, logbooks = runpy.run_path(str(EXAMPLE)), {}
    for enabled in True, False:
        env = example["docking"](
            {"duration": 12, "filter.escape": "off", "filter.enabled": enabled}
        )
        env.reset(seed=0)
        while not env.outcomes:
            env.step(env.action_space.high)
        logbooks[str(enabled)] = env
    assert [each.outcomes[0].safe for each in logbooks.values()] == [True, False]
    assert logbooks["False"].steps < logbooks["True"].steps == 12
    example["plot"](logbooks, tmp_path / "learning.png")
    assert (tmp_path / "learning.png").read_bytes().startswith(b"\x89PNG")
