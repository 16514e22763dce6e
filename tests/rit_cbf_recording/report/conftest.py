"""Short runs of every kind, flown once, and the ways to a report of them."""

import functools
import os
from html.parser import HTMLParser

import pytest

from rit_cbf.scenario import load_scenario
from rit_cbf_recording.report.flight import flights_of, scenario_of
from rit_cbf_recording.report.run_report import run_report
from rit_cbf_recording.run_folder import read_run
from rit_cbf_tools.simulation import StopRun, simulate

TABLE = """
duration: 20 s
dynamics: {model: double_integrator, disturbance_bound: 1.0e-4}
chaser: {state: {position: [0, 0, 0], velocity: [0, 0, 0]}}
actuator: {kind: continuous, relative_error: 1 %, limit: 1}
timers: {sample_period: 0.5 s, measurement_interval: 2 s}
station: {position_limit: 1 cm, velocity_limit: 1 mm/s}
filter: {tube: ball, lookahead: 2 s, decay_rate: 0.3}
guidance: {law: approach, goal: [4, 1, 0], closing_rate: 0.3, max_speed: 0.5}
constraints:
  - {name: walls, kind: box, half_widths: [2, 1.5, 1]}
  - {name: ring, kind: keep_in_sphere, radius: 2.4}
  - {name: post, kind: keep_out_sphere, radius: 0.3, centre: [-1, 0.5, 0]}
"""

OWN = """
import os, pathlib
from rit_cbf.constraints.barriers import HalfSpaces
from rit_cbf.model.dynamics import DoubleIntegrator, Gravity

pathlib.Path(os.environ["OWN_CODE_RAN"]).touch()
roof = lambda: HalfSpaces([[0, 0, 1]], [0.8])
flat = DoubleIntegrator
planet = lambda: Gravity(3.986e14, 42e6)
"""

HOSTILE_NAME = "</script><img src=x onerror=alert(1)> $x^ <b>%{y}"
_ROOF = {"name": "roof", "kind": "custom", "barrier": "own.py:roof"}
_APPROACH = {"guidance.law": "approach"}
_ZONES = [
    {"name": f"z{n}", "kind": "keep_out_sphere", "radius": 0.1, "centre": [3 + n, -1, 0]}
    for n in reversed(range(700))
]
_SIZES = {
    "constraints.keep_out.semi_axes": [100, 200, 100],
    "constraints.free_flyer.radius": 50,
    "constraints.free_flyer.uncertainty": 20,
    "constraints.free_flyer.window.start": 600,
}
_LATE = {"kind": "measurement_dropped", "time": 5}
_BODY = {"interval": 100, "position_limit": 300, "velocity_limit": 1}
_REAL = {
    "duration": 900,
    "guidance.law": "none",
    "dynamics.disturbance_bound": 1e-5,
    "tracking": [{"body": "target", **_BODY}, {"body": "free_flyer", **_BODY}],
    "station.relative": True,
    "plant.perturbations": {"drag": True, "area_to_mass": 3},
    **_SIZES,
}
RUNS = {
    "relative": ("final_approach", _REAL),
    "untracked": ("final_approach", _REAL | {"tracking": []}),
    "rendezvous": ("rendezvous", {"duration": 600, **_APPROACH}),
    "rare_fixes": (
        "rendezvous",
        {"duration": 600, "timers.measurement_interval": 240, **_APPROACH},
    ),
    "stationkeeping": ("stationkeeping", {"duration": "8 h"}),
    "final_approach": ("final_approach", {"duration": 900, "guidance.law": "none", **_SIZES}),
    "table": ("table.yaml", {"name": HOSTILE_NAME}),
    "delayed": ("table.yaml", {"timers.input_delay": 1}),
    "filter_off": ("table.yaml", {"filter.enabled": False}),
    "lapse": ("table.yaml", {"faults": [_LATE]}),
    "interrupted": ("table.yaml", {}),
    "zones": ("table.yaml", {"constraints": _ZONES, "duration": 4}),
    "own_barrier": ("table.yaml", {"constraints.3": _ROOF, "dynamics.model": "own.py:flat"}),
    "own_planet": ("stationkeeping", {"duration": 600, "dynamics.model": "own.py:planet"}),
}


def _interrupt(time):
    if time >= 3e9:
        raise StopRun("interrupted by SIGINT")


@pytest.fixture(scope="session")
def flown(tmp_path_factory):
    """The folder of one of RUNS. Copy it before changing it."""
    root = tmp_path_factory.mktemp("flown")
    (root / "table.yaml").write_text(TABLE)
    (root / "own.py").write_text(OWN)

    @functools.cache
    def fly(name):
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(root)
            patch.setenv("OWN_CODE_RAN", os.devnull)
            scenario = load_scenario(*RUNS[name])
            simulate(scenario, root / name, _interrupt if name == "interrupted" else None)
        return root / name

    return fly


@pytest.fixture(params=list(RUNS))
def any_run(request, flown):
    return flown(request.param)


@pytest.fixture
def hostile_name():
    return HOSTILE_NAME


@pytest.fixture
def report_of():
    def report(*folders, shown=None):
        runs = [read_run(folder) for folder in folders]
        scenarios, names = list(map(scenario_of, runs)), [folder.name for folder in folders]
        return run_report(flights_of(runs, scenarios, names), shown)

    return report


class _Words(HTMLParser):
    def __init__(self):
        super().__init__()
        self.words = []

    def handle_data(self, data):
        if self.lasttag not in ("script", "style"):
            self.words += data.split()


@pytest.fixture
def words_of():
    """What a page says without running its scripts."""

    def words(path):
        parser = _Words()
        parser.feed(path.read_text(encoding="utf-8"))
        return " ".join(parser.words)

    return words
