"""What `check` says of a scenario's bounds, beside the forces and the bodies of a real orbit."""

from dataclasses import replace

from orbit_sim.forces.gravity_field import INSTALL
from orbit_sim.surveys.tracking import proposed
from orbit_sim.surveys.unmodelled import Difference, Unmodelled
from orbit_sim.surveys.wandering import EphemerisError, Wandering
from rit_cbf.guidance.goal import outline
from rit_cbf.guidance.route import Route
from rit_cbf.model.arrays import length
from rit_cbf.model.tracking import TARGET
from rit_cbf.scenario import Scenario

_RESERVE = 1.1
"""A peak between the sampled points may be higher, so a bound must clear it by this factor."""
_SHADOW = ", in shadow too"
_NO_FIELD = f"Without the Earth's field, the peaks are not known: {INSTALL}"


def proposal(peak: float) -> str:
    """A value with room above a peak, rounded up to two digits."""
    return f"{proposed(peak):.6g}"


def force_lines(scenario: Scenario, estimate: Unmodelled) -> list[tuple[str, str]]:
    """Each force on the chaser, and whether the plant applies it."""
    settings = scenario.perturbations
    degree = settings.gravity_degree
    lines = []
    for name, peak in estimate.peaks.items():
        applied = getattr(settings, name) or (name == "j2" and degree)
        remark = f"{'on' if applied else 'off'} in the plant"
        if name in scenario.settings.dynamics.forces:
            remark += "; what the model misses of it" + _SHADOW * (name == "solar_pressure")
        lines.append((name, _figure(peak, remark)))
    field = f"on in the plant, to degree {degree}" if degree else "off in the plant"
    field += "" if estimate.measured else "; a typical value, not a peak"
    return [
        *lines,
        ("higher gravity", _figure(estimate.higher_gravity, field)),
        ("together", _figure(estimate.real, "")),
    ]


def difference_lines(real: Difference, simulated: Difference) -> list[tuple[str, str]]:
    """The chaser's forces less the target's."""
    return [
        (label, f"{each.constant:.2e} m/s^2 + {each.gradient:.2e} 1/s^2 x range")
        for label, each in (("real orbit", real), ("in the plant", simulated))
    ]


def ephemeris_lines(wandering: Wandering, measured: bool) -> list[tuple[str, str]]:
    """Each ephemeris error, against the key that must cover it."""
    lines = [
        (each.body, _against_key(each, wandering.whole and measured)) for each in wandering.errors
    ]
    return lines + [("", f"and {wandering.left_out} more, not followed")] * bool(wandering.left_out)


def conclusion(scenario: Scenario, estimate: Unmodelled, wandering: Wandering) -> tuple[str, bool]:
    """Whether the disturbance bound is enough, in words; and whether it covers the plant."""
    text, covered = _finding(scenario, estimate, wandering)
    if estimate.until is not None:
        text = f"Only the first {estimate.until // 86400:.0f} days were surveyed. In those, {text}"
    return text, covered


def _finding(scenario: Scenario, estimate: Unmodelled, wandering: Wandering) -> tuple[str, bool]:
    real, simulated = estimate.real_difference, estimate.simulated_difference
    if scenario.mission.station.relative and real and simulated:
        real = replace(real, gradient=real.gradient + wandering.orbit_error)
        simulated = replace(simulated, gradient=simulated.gradient + wandering.plant_orbit_error)
        text, covered = _relative(scenario, real, simulated, estimate.measured)
        if wandering.orbit_error:
            text += (
                f"\nThat counts {wandering.orbit_error:.2g} 1/s^2 for the error of the target's "
                "orbit, which tracking would take over."
            )
        return text, covered
    bound = scenario.mission.disturbance_bound
    remedy = f"raise dynamics.disturbance_bound to {proposal(estimate.real)}"
    settings = scenario.perturbations
    j2_at_fault = settings.j2 or settings.gravity_degree or estimate.simulated <= bound
    if j2_at_fault and estimate.peaks.get("j2", 0.0) > bound:
        remedy = "set dynamics.j2, and check again for the dynamics.disturbance_bound of the rest"
    elif not estimate.measured:
        remedy = "raise dynamics.disturbance_bound"
    peaks = estimate.real, estimate.simulated
    text, covered = _judged(f"w_c = {bound:.3g} m/s^2", bound, peaks, remedy, estimate.measured)
    if real and estimate.measured and _RESERVE * estimate.real > bound:
        text += f"\nWith station.relative and a tracked target, set {_keys(real)}."
    return text, covered


def _relative(
    scenario: Scenario, real: Difference, simulated: Difference, measured: bool
) -> tuple[str, bool]:
    """The bound and the forces are both straight lines, so the ends of the range decide."""
    mission = scenario.mission
    stages = Route(scenario.guidance_settings, scenario.timers).stages
    start = length((scenario.initial_state - scenario.body_states[TARGET])[:3])
    far = max([start, *(length(point) for each in stages for point in outline(each.place))])
    constant, gradient = mission.disturbance_bound, mission.disturbance_gradient

    def share(forces: Difference) -> float:
        pairs = [(forces.constant + forces.gradient * r, constant + gradient * r) for r in (0, far)]
        return max(force / max(bound, 1e-300) for force, bound in pairs)

    stated = f"w_c = {constant:.3g} m/s^2 + {gradient:.3g} 1/s^2 x range"
    remedy = f"set {_keys(real)}" if measured else "raise dynamics.disturbance_bound"
    text, covered = _judged(stated, 1.0, (share(real), share(simulated)), remedy, measured)
    if _RESERVE * real.gradient > gradient and _RESERVE * share(real) <= 1.0:
        reach = (constant - _RESERVE * real.constant) / (_RESERVE * real.gradient - gradient)
        text += f"\nThat holds only within {reach:.3g} m of the target."
    return text, covered


def _judged(
    stated: str, bound: float, peaks: tuple[float, float], remedy: str, measured: bool
) -> tuple[str, bool]:
    real, simulated = peaks
    note = "" if measured else f"\n{_NO_FIELD}"
    if simulated > bound:
        return (
            f"{stated} does NOT cover the plant's forces: a run will not be guaranteed.\n"
            f"To mend that, {remedy}.{note}"
        ), False
    if real > bound:
        finding = "does NOT cover a real orbit"
    elif not measured:
        return f"{stated} covers the plant, so simulated runs stand.{note}", True
    elif _RESERVE * real > bound:
        finding = "is too near the peak of a real orbit to be trusted"
    else:
        return f"{stated} covers these forces.", True
    return (
        f"{stated} {finding}. It covers the plant, so simulated runs stand.\n"
        f"For a real flight, {remedy}.{note}"
    ), True


def _keys(forces: Difference) -> str:
    return (
        f"dynamics.disturbance_bound {proposal(forces.constant)} and "
        f"dynamics.disturbance_gradient {proposal(forces.gradient)}"
    )


def _against_key(error: EphemerisError, complete: bool) -> str:
    size = f"{error.peak:.5g} {error.unit}".ljust(15)
    if not error.key:
        return f"{size}from its modelled place, and not tracked"
    enough = f"; {proposal(error.peak)} would cover it" * complete
    if error.stated is None:
        return f"{size}{error.key} is not stated{enough}"
    stated = f"{size}{error.key} = {error.stated:g}"
    if _RESERVE * error.fitted <= error.stated < _RESERVE * error.peak:
        return f"{stated} needs fixes fitted to their interval: {error.fitted:.4g} {error.unit}"
    if complete and 2.0 * error.fitted < error.peak:
        enough += f", or {proposal(error.fitted)} with fixes fitted to their interval"
    if error.stated < error.peak:
        return f"{stated} does NOT cover it{enough}"
    if error.stated < _RESERVE * error.peak:
        return f"{stated} is too near to be trusted{enough}"
    return f"{stated} {'covers it' if complete else 'is above it, but may not be enough'}"


def _figure(value: float, remark: str) -> str:
    return f"{value:<10.2e}{remark}".rstrip() if value > 1e-15 else f"{'none':<10}{remark}"
