"""`rit-cbf check` for a fleet: its start, its link, and the forces on each spacecraft."""

import math
from itertools import combinations

from orbit_sim.fleet import FleetPlant
from orbit_sim.surveys.unmodelled import estimate_unmodelled
from orbit_sim.surveys.wandering import estimate_wandering
from rit_cbf.events import Decision
from rit_cbf.scenario import Fleet
from rit_cbf_recording.terminal import labelled
from rit_cbf_tools import coverage_text


def check_fleet(fleet: Fleet) -> int:
    """Print what it says. Returns 1 if the plant's own forces exceed some w_c, and else 0."""
    starts, link = {name: s.initial_state[:3] for name, s in fleet.members.items()}, fleet.link
    distance, first, second = min(
        (math.dist(starts[a], starts[b]), a, b) for a, b in combinations(starts, 2)
    )
    radio = f"{100.0 * link.loss:g} % lost, {100.0 * link.duplication:g} % repeated, "
    radio += f"{link.delay:g} to {link.delay + link.jitter:g} s late, {link.choice}"
    lines = [
        ("spacecraft", f"{len(starts)}, for {fleet.first.settings.duration:g} s"),
        (
            "separation",
            f"{fleet.separation:g} m; {first} and {second} start {distance:.6g} m apart",
        ),
        ("link", radio),
        *(("silent", f"{each.name}, from {each.time:g} s") for each in link.silences),
    ]
    print(labelled(f"{fleet.name}: the fleet is valid", lines))
    lines = [(name, _start_words(each)) for name, each in _first_decisions(fleet).items()]
    print(f"\n{labelled('The first decision of each, with the fixes of this seed', lines)}")
    status = 0
    for name, scenario in fleet.members.items():
        if (estimate := estimate_unmodelled(scenario)) is not None:
            wandering = estimate_wandering(scenario)
            text, covered = coverage_text.conclusion(scenario, estimate, wandering)
            print(f"\n{name}: {text}")
            status |= not covered
    return status


def _first_decisions(fleet: Fleet) -> dict[str, Decision]:
    """Each at the first sample at which it has a fix."""
    plant, decisions = FleetPlant(fleet), {}
    for name, scenario in fleet.members.items():
        controller, own = scenario.controller(), plant.plants[name]
        for time in range(0, own.last_sample + 1, scenario.timers.sample_period):
            for event in own.advance(time):
                controller.handle(event)
            decisions[name] = controller.step(time)
            if decisions[name].estimate is not None:
                break
    return decisions


def _start_words(decision: Decision) -> str:
    if decision.assured:
        return "assured: it can stop within its constraints and its first planes"
    causes = [each.detail for each in decision.lapses] or decision.warnings
    return f"NOT assured: {'; '.join(causes)}"
