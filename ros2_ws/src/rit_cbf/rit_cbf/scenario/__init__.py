"""Scenarios: validated YAML that describes a flight (docs/scenarios.md)."""

from rit_cbf.scenario.errors import ScenarioError
from rit_cbf.scenario.faults import Fault, FaultKind
from rit_cbf.scenario.fleet import Fleet, load_fleet, parse_fleet
from rit_cbf.scenario.loading import (
    bundled_fleets,
    bundled_names,
    load_scenario,
    parse_scenario,
    scenario_path,
)
from rit_cbf.scenario.model import Scenario
from rit_cbf.scenario.overrides import flag_overrides
from rit_cbf.scenario.schema.plant import Dispersion, Perturbations

__all__ = [
    "Dispersion",
    "Fault",
    "FaultKind",
    "Fleet",
    "Perturbations",
    "Scenario",
    "ScenarioError",
    "bundled_fleets",
    "bundled_names",
    "flag_overrides",
    "load_fleet",
    "load_scenario",
    "parse_fleet",
    "parse_scenario",
    "scenario_path",
]
