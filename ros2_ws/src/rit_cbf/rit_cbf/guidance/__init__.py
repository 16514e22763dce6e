"""Guidance laws. They propose commands, and none of them is trusted."""

from collections.abc import Callable, Mapping

from rit_cbf.guidance.external import External
from rit_cbf.guidance.goal import Ellipse, Waypoint
from rit_cbf.guidance.keep_right import KeepRight
from rit_cbf.guidance.laws import Approach, Hostile, NoGuidance, PaperLaw
from rit_cbf.guidance.planning import Planner
from rit_cbf.guidance.protocol import Guidance, GuidanceSettings, Situation
from rit_cbf.mission import Mission

GUIDANCE: Mapping[str, Callable[[Mission, GuidanceSettings], Guidance]] = {
    "none": lambda mission, settings: NoGuidance(),
    "approach": Approach,
    "paper": PaperLaw,
    "hostile": Hostile,
    "planner": Planner,
    "external": External,
    "keep_right": KeepRight,
}

__all__ = [
    "GUIDANCE",
    "Approach",
    "Ellipse",
    "External",
    "Guidance",
    "GuidanceSettings",
    "Hostile",
    "KeepRight",
    "NoGuidance",
    "PaperLaw",
    "Planner",
    "Situation",
    "Waypoint",
]
