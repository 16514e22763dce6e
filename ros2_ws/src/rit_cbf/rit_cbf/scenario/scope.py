"""Which bodies a scenario's guarantee takes from the model, and so does not see as they are."""

from rit_cbf.model.dynamics import Gravity
from rit_cbf.model.tracking import TARGET
from rit_cbf.scenario.model import Scenario


def modelled_bodies(scenario: Scenario) -> str | None:
    """A sentence for a user whose constraints move with an orbit that nothing measures."""
    mission = scenario.mission
    attached = [each for each in mission.constraints if TARGET in each.bodies]
    untracked = all(each.body != TARGET for each in mission.tracking)
    orbit = scenario.settings.target
    if not (isinstance(mission.dynamics, Gravity) and attached and untracked) or (
        orbit and (orbit.point or orbit.slot)
    ):
        return None
    if mission.station.relative:
        return (
            "the target is not tracked, so its orbit and its orbit frame are those of the model; "
            "add it to tracking to bound their error"
        )
    return (
        "the guarantee is about a modelled target: the fixes are absolute, and nothing measures "
        "the real one; set station.relative, or add it to tracking"
    )
