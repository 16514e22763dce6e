"""The true spacecraft and the ground station."""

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
