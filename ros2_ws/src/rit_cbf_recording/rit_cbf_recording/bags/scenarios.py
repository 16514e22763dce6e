"""The scenario of a recording. Code that came with a recording is run only when it is trusted."""

from collections.abc import Mapping

from rit_cbf.scenario import Scenario, load_scenario, parse_scenario
from rit_cbf.scenario.scope import require_point
from rit_cbf_recording.bags.values import BagError


def scenario_of(
    text: str,
    source: str,
    *,
    given: str | None = None,
    overrides: Mapping[str, object] | None = None,
    trust_code: bool = False,
) -> Scenario:
    """The recorded scenario `text`, or in its place the bundled name or file `given`.

    The start is not checked: a recorded flight has begun, safely or not.
    """
    if given:
        scenario = load_scenario(given, overrides, check_start=False)
        return require_point(scenario, "a replay", target_may_turn=True)
    if not text:
        raise BagError(
            f"{source} holds no scenario, which is on the flight topic; "
            "give the one that was flown with --scenario"
        )
    label = f"the scenario in {source}"
    inert = parse_scenario(text, source=label, plugins=False, check_start=False)
    if (code := inert.plugins or tuple(inert.settings.code)) and not trust_code:
        raise BagError(
            f"{label} needs Python code to be run: {', '.join(code)}. "
            "Add --trust-code if you trust whoever recorded it"
        )
    scenario = Scenario(inert.settings, label)
    scenario = scenario.with_overrides(overrides, check_start=False) if overrides else scenario
    return require_point(scenario, "a replay", target_may_turn=True)
