"""A safety filter for spacecraft with rare navigation fixes.

The names here are the public API (docs/api.md). Each is imported on first use, because the
solvers take most of a second to load and many importers of a submodule never need them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from rit_cbf.moved import MOVES, Redirect

Redirect(MOVES).install()

__all__ = [
    "FOREVER",
    "SECOND",
    "Action",
    "Answer",
    "Arc",
    "Array",
    "AttitudeFix",
    "Barrier",
    "BodyFix",
    "Change",
    "Command",
    "Controller",
    "Decision",
    "Dynamics",
    "EscapePath",
    "Estimate",
    "Execution",
    "Fleet",
    "Guidance",
    "GuidanceSettings",
    "Lapse",
    "LocalFrame",
    "Majorant",
    "Measurement",
    "Message",
    "Mission",
    "Order",
    "Proposal",
    "Reason",
    "Scenario",
    "ScenarioError",
    "Situation",
    "Status",
    "Tube",
    "TubePath",
    "load_fleet",
    "load_scenario",
    "nanoseconds",
    "parse_fleet",
    "parse_scenario",
    "seconds",
]

if TYPE_CHECKING:
    from rit_cbf.constraints.barriers import Barrier, Majorant
    from rit_cbf.controller import Controller
    from rit_cbf.events import (
        Action,
        Answer,
        AttitudeFix,
        BodyFix,
        Change,
        Command,
        Decision,
        EscapePath,
        Estimate,
        Execution,
        Lapse,
        Measurement,
        Message,
        Order,
        Proposal,
        Reason,
        Status,
    )
    from rit_cbf.guidance import Guidance, GuidanceSettings, Situation
    from rit_cbf.mission import Mission
    from rit_cbf.model.arrays import Array
    from rit_cbf.model.dynamics import Dynamics
    from rit_cbf.model.local_frame import LocalFrame
    from rit_cbf.model.timers import FOREVER, SECOND, nanoseconds, seconds
    from rit_cbf.scenario import (
        Fleet,
        Scenario,
        ScenarioError,
        load_fleet,
        load_scenario,
        parse_fleet,
        parse_scenario,
    )
    from rit_cbf.tubes import Tube, TubePath
    from rit_cbf.tubes.arc import Arc
else:
    # Searched in this order, the quickest to import first.
    _HOMES = (
        "model.timers model.arrays events constraints.barriers model.dynamics tubes.arc tubes "
        "mission guidance controller scenario"
    )

    def __getattr__(name: str) -> object:
        for home in _HOMES.split() if name in __all__ else ():
            members = vars(import_module(f"{__name__}.{home}"))
            if name in members:
                globals()[name] = members[name]
                return members[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
