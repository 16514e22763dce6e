"""The true spacecraft and the ground station.

The names here are public (docs/api.md). Each is imported on first use, because a node must block
its signals before NumPy starts any thread.

`orbit_sim.plant` puts the parts together, and `orbit_sim.node` puts it on ROS 2. The parts are:

- `propagation`: the integrators, the real bodies' paths and their ephemeris errors.
- `forces`: the Earth's field and air, the Sun and the Moon.
- `errors`: the disturbance, where each error falls within its bound, the adversary and the faults.
- `sensors`: the ground station, and the tracker of other bodies.
- `actuators`: the thrusters.
- `referee`: the judging of the constraints, the passive drifts and the premises about bodies.
- `surveys`: the estimates of `rit-cbf check`, and derived tracking.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from rit_cbf.moved import Redirect, moved_to

Redirect(
    {
        **moved_to(__name__, f"{__name__}.actuators", "thrusters"),
        **moved_to(__name__, f"{__name__}.errors", "adversary disturbance error_sources"),
        **moved_to(__name__, f"{__name__}.errors", "faults outlook"),
        **moved_to(__name__, f"{__name__}.forces", "atmosphere foreseen gravity_field"),
        **moved_to(__name__, f"{__name__}.forces", "perturbations sun_and_moon time_scales"),
        **moved_to(__name__, f"{__name__}.propagation", "arcs bodies burns coasts motion paths"),
        **moved_to(__name__, f"{__name__}.referee", "closest_approach drift premises sheets"),
        **moved_to(__name__, f"{__name__}.sensors", "fix_shape ground_station tracker"),
        **moved_to(__name__, f"{__name__}.surveys", "unmodelled wandering"),
        f"{__name__}.strays": f"{__name__}.propagation.ephemeris_error",
    }
).install()

__all__ = ["Approach", "Plant", "Truth", "Verdict"]

if TYPE_CHECKING:
    from orbit_sim.plant import Plant
    from orbit_sim.verdict import Approach, Truth, Verdict
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(
            import_module(f"{__name__}.{'plant' if name == 'Plant' else 'verdict'}"), name
        )
