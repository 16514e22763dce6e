"""The commented scenario that `rit-cbf init` writes."""

import textwrap

from rit_cbf.scenario.loading import parse_scenario
from rit_cbf.scenario.model import Scenario
from rit_cbf.scenario.schema.constraints import Entry
from rit_cbf.scenario.schema.orbits import Orbit
from rit_cbf.scenario.schema.section import kinds
from rit_cbf.scenario.tracking import without_derived
from rit_cbf.scenario.writer import write_yaml

_STARTER = """
duration: 1 h
dynamics: {j2: 1.08262668e-3, disturbance_bound: 1.0e-5}
target: {elements: {semi_major_axis: 7000 km, eccentricity: 0.001, inclination: 51.6}}
chaser: {offset: {frame: orbit, position: [0, -2000, 0]}}
actuator: {kind: impulsive, relative_error: 0.02, limit: 2}
timers: {sample_period: 5, measurement_interval: 120, dwell_time: 30, report_timeout: 5}
station: {position_limit: 2, velocity_limit: 0.005}
filter: {lookahead: 30}
guidance: {goal: [0, -200, 0], tolerance: 5}
constraints:
  - {name: keep_out, kind: keep_out_sphere, radius: 100}
"""


def starter_scenario() -> Scenario:
    """An approach in low orbit, from 2 km to 200 m behind a target."""
    return parse_scenario(_STARTER)


def starter_text(scenario: Scenario, name: str) -> str:
    """The scenario under a new name, below a note on what else a scenario can hold."""
    shapes = ", ".join(
        f"{kind} ({', '.join(needed)})" if needed else kind
        for kind, section in kinds(Entry).items()
        for keys in [section.key_names()[2:]]
        for needed in [[key for key in keys if section.model_fields[key].is_required()]]
    )
    notes = (
        "A scenario for rit-cbf: edit it, then try `rit-cbf check` and `rit-cbf simulate` on it. "
        "docs/scenarios.md explains the keys. A bare number is in the unit in [brackets]; any "
        "number may carry a unit of its own, as in `11.4 h`, `10 km` or `5 mm/s`.",
        f"An orbit is one of: {', '.join(Orbit.forms)}.",
        f"The kinds of constraint, with the keys that they need: {shapes}.",
    )
    header = "\n#\n".join(
        textwrap.fill(note, 100, initial_indent="# ", subsequent_indent="# ") for note in notes
    )
    # The file is there to be edited, which would outdate what was derived.
    settings = without_derived(scenario.with_overrides({"name": name}).settings)
    return f"{header}\n\n{write_yaml(settings.as_document())}"
