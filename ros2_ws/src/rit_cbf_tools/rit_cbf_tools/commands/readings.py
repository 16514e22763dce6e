"""What `check` says was read from a scenario's files, so that a misreading can be seen."""

from rit_cbf.scenario import Scenario


def readings(scenario: Scenario) -> list[tuple[str, str]]:
    """A labelled line for each orbit that came from a file."""
    return [(key, orbit.origin) for key, orbit in scenario.settings.orbits() if orbit.origin]
