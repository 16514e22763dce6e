"""The times of ground contacts."""

from dataclasses import dataclass
from typing import Any

from rit_cbf.scenario import limits
from rit_cbf.scenario.fields import Place, Quantity
from rit_cbf.scenario.sections import ListOf
from rit_cbf.scenario.units import TIME


@dataclass(frozen=True)
class Contacts:
    """A list of times."""

    def read(self, value: Any, place: Place) -> Any:
        """Seconds of mission time."""
        return ListOf(Quantity(TIME), limits.CONTACTS, 1).read(value, place)
