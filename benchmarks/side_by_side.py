"""What the benchmarks of single decisions share: recorded problems, a clock and a table."""

import time
from dataclasses import dataclass

import numpy as np

from orbit_sim.plant import Plant
from rit_cbf.controller import Controller
from rit_cbf.scenario import load_scenario


@dataclass
class Recorder:
    """Guidance that keeps each situation with the answer of the guidance inside it."""

    guidance: object
    cases: list

    def propose(self, situation):
        nominal = self.guidance.propose(situation)
        self.cases.append((situation, nominal))
        return nominal


def fly(name, overrides):
    """The mission, every (situation, nominal) of a run, and the seconds that each sample took."""
    scenario = load_scenario(name, {**overrides, "filter.escape": "off"})
    recorder = Recorder(scenario.make_guidance(), [])
    controller, plant, durations = Controller(scenario.mission, recorder), Plant(scenario), []
    for now in range(0, scenario.duration + 1, scenario.mission.timers.sample_period):
        for event in plant.advance(now):
            controller.handle(event)
        decision, duration = timed(controller.step, now)
        durations.append(duration)
        if decision.command:
            plant.submit(decision.command)
    return scenario.mission, recorder.cases, np.array(durations)


def timed(function, *arguments):
    start = time.perf_counter()
    result = function(*arguments)
    return result, time.perf_counter() - start


def spread(label, durations, unit="ms"):
    scaled = np.asarray(durations) * {"ms": 1e3, "µs": 1e6}[unit]
    median, p99, worst = np.percentile(scaled, [50, 99, 100])
    print(f"  {label:<26} median {median:8.2f}   p99 {p99:8.2f}   worst {worst:8.2f} {unit}")


def judge(label, value, holds):
    print(f"{label}: {value:.3g} ({'met' if holds else 'MISSED'})")
    return holds
