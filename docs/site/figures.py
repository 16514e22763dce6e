"""Flies the air table, and draws the figures of method.md from that: `make picture`."""

from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from orbit_sim import Plant
from rit_cbf import Action, Array, Decision, load_scenario, seconds

DOCS = Path(__file__).parents[1]
TABLE = DOCS.parent / "examples/testbed/table.yaml"
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#888888"


class Flight(NamedTuple):
    times: Array
    truths: Array
    decisions: list[Decision]


def fly(**overrides: object) -> Flight:
    scenario = load_scenario(TABLE, {"plant.disturbance": "adversarial", **overrides})
    plant, controller, truths, decisions = Plant(scenario), scenario.controller(), [], []
    events = plant.advance(0)
    while not plant.finished:
        for event in events:
            controller.handle(event)
        truths.append(plant.truth().state)
        decisions.append(controller.step(plant.time))
        events = plant.step(decisions[-1].command)
    return Flight(np.array([seconds(each.time) for each in decisions]), np.array(truths), decisions)


def tube(axes: Axes) -> None:
    for errors, style in ("adversarial", "k-"), ("random", "k:"):
        keys = {"timers.measurement_interval": 3, "plant.disturbance": errors}
        times, truths, decisions = fly(duration=12, **keys)
        estimates = [each.estimate for each in decisions if each.estimate]
        misses = np.array([each.state for each in estimates])[:, :3] - truths[:, :3]
        if errors == "adversarial":
            radii = [1e3 * each.position_bound for each in estimates]
            axes.fill_between(times, radii, color=BLUE, alpha=0.2, label="The tube's radius")
        axes.plot(times, 1e3 * np.linalg.norm(misses, axis=1), style, label=f"True error, {errors}")
    axes.set(xlabel="Time (s)", ylabel="Position (mm)", xlim=(0, 12), ylim=(0, None))


def correction(axes: Axes) -> None:
    flight = fly(duration=20)
    _table(axes, flight)
    corrected = [k for k, each in enumerate(flight.decisions) if each.action is Action.CORRECT]
    shown = [k for k in corrected if flight.decisions[k].binding == "post"][::12]
    delay = round(seconds(flight.decisions[0].execution_time) / flight.times[1])
    places = flight.truths[np.add(shown, delay), :2].T
    asked = [flight.decisions[k].nominal for k in shown]
    sent = [c.vector if (c := flight.decisions[k].command) else np.zeros(3) for k in shown]
    for vectors, colour, label in (asked, ORANGE, "Asked"), (sent, BLUE, "Sent"):
        arrows = np.array(vectors)[:, :2].T
        axes.quiver(*places, *arrows, color=colour, scale=2.0, width=0.005, label=label, zorder=3)


def escape(axes: Axes) -> None:
    flight = fly(duration=12, **{"filter.brake": False})
    _table(axes, flight)
    for index in 22, 70:
        path = flight.decisions[index].escape
        assert path is not None
        for state, reach in zip(path.states, path.reaches, strict=False):
            axes.add_patch(Circle(state[:2], reach, color=GREEN, alpha=0.2, linewidth=0))
        axes.plot(*flight.truths[index, :2], "ko", markersize=4)
    axes.patches[-1].set_label("The escape from each dot")


def monitor(axes: Axes) -> None:
    fault = {"kind": "measurement_dropped", "time": 5, "count": 3}
    times, _, decisions = fly(duration=16, faults=[fault])
    rows = (
        ("Lapse", RED, [bool(each.lapses) for each in decisions]),
        ("Assured", GREEN, [each.assured for each in decisions]),
        ("Corrected", ORANGE, [each.action is Action.CORRECT for each in decisions]),
        ("Passed", BLUE, [each.action is Action.PASS for each in decisions]),
    )
    for row, (_, colour, holds) in enumerate(rows):
        axes.barh(row, times[1], 0.7, times[holds], color=colour)
    axes.set_yticks(range(len(rows)), [name for name, *_ in rows])
    axes.set(xlabel="Time (s)", xlim=(0, 16))


def _table(axes: Axes, flight: Flight) -> None:
    axes.add_patch(Circle((0.0, 0.0), 0.3, color=GREY, alpha=0.5, label="The post"))
    axes.plot(*flight.truths[:, :2].T, color="k", linewidth=1, label="The true path")
    axes.set(xlabel="x (m)", ylabel="y (m)", xlim=(-1.2, 0.6), ylim=(-0.35, 0.7), aspect="equal")


if __name__ == "__main__":
    for draw, height in (tube, 2.6), (correction, 4.0), (escape, 4.0), (monitor, 1.9):
        figure, drawn = plt.subplots(figsize=(7.0, height), layout="constrained")
        draw(drawn)
        if drawn.get_legend_handles_labels()[0]:
            figure.legend(loc="outside upper center", ncols=4, frameon=False)
        figure.savefig(DOCS / f"images/method-{draw.__name__}.png", dpi=120)
