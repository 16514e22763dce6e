import numpy as np
import pytest

from rit_cbf.events import Measurement, Proposal
from rit_cbf.model.timers import SECOND


@pytest.mark.parametrize("law", ["none", "external"])
def test_nan_guidance_strikes_as_often_as_asked_and_is_taken_as_zero(load, law):
    fault = {"kind": "guidance_nan", "time": 10, "count": 2}
    scenario = load({"guidance.law": law, "faults": [fault]})
    controller = scenario.controller()
    controller.handle(Measurement(0, scenario.initial_state, 1.0, 1e-3, 120 * SECOND))
    warned = []
    for time in range(0, 30, 5):
        if law == "external":
            controller.handle(Proposal(time * SECOND, np.zeros(3)))
        decision = controller.step(time * SECOND)
        assert decision.guaranteed
        assert decision.command is None
        warned += [time] * len(decision.warnings)
    assert warned == [10, 15]
