"""Whether each entry of `plant.bodies` fits the rest of the scenario."""

from rit_cbf.model.timers import nanoseconds
from rit_cbf.scenario.ephemerides import recorded_path
from rit_cbf.scenario.errors import ScenarioError, listed, refusal, suggestion
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.plant import BodyKeys
from rit_cbf.scenario.world import World


def require_fitting_bodies(settings: Settings, world: World) -> None:
    """Refuse an entry that the plant could not fly."""
    known, seen = list(world.bodies), set()
    weightless = settings.dynamics.model == "double_integrator"
    for index, keys in enumerate(settings.plant.bodies):
        key, name = f"plant.bodies.{index}", keys.body
        if name not in known:
            accepted = f"give one of the bodies with an orbit of their own: {listed(known)}"
            raise refusal(f"{key}.body", name, suggestion(name, known) + accepted)
        if name in seen:
            raise refusal(f"{key}.body", name, "that body is listed already; keep one entry")
        seen.add(name)
        if not weightless and world.is_fixed(world.bodies[name]):
            raise refusal(f"{key}.body", name, "it is a fixed point; give it a state to move from")
        if keys.burns and recorded_path(settings, name):
            raise ScenarioError(f"{key}.burns: {name} follows its ephemeris; put the burns in that")
        for number, burn in enumerate(keys.burns):
            if weightless and burn.frame == "orbit":
                accepted = f"{name} is not on an orbit, so give inertial"
                raise refusal(f"{key}.burns.{number}.frame", burn.frame, accepted)
        _require_fix_interval(settings, keys, f"{key}.fix_interval")


def _require_fix_interval(settings: Settings, keys: BodyKeys, key: str) -> None:
    if keys.fix_interval is None:
        return
    intervals = {each.body: settings.interval_of(each) for each in settings.tracking}
    if keys.body not in intervals:
        raise refusal(key, keys.fix_interval, f"add {keys.body} to tracking, or leave it out")
    times = settings.timers.sample_period, keys.fix_interval, intervals[keys.body]
    least, period, most = map(nanoseconds, times)
    if not least <= period <= most:
        accepted = "give a time from the sample period to the body's tracking interval"
        raise refusal(key, keys.fix_interval, accepted)
