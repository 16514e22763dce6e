"""The bodies that get fixes of their own."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeAlias

from pydantic import model_validator

from rit_cbf.scenario import limits
from rit_cbf.scenario.schema.mission import Period
from rit_cbf.scenario.schema.section import Section, key, says_none
from rit_cbf.scenario.schema.values import Flag, Items, Json, Length, Name, Quantity, Reader, Speed
from rit_cbf.scenario.units import LENGTH, RATE

_Radius: TypeAlias = Annotated[float, Quantity(LENGTH, 0, 1e9, strict=True)]
_Rate: TypeAlias = Annotated[float, Quantity(RATE, 0, 1, strict=True)]


def _says_auto(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() == "auto"


class _Auto(Reader):
    """Reads the word `auto` as `meaning`."""

    def __init__(self, meaning: object = None) -> None:
        self._meaning = meaning

    def read(self, value: Any) -> Any:
        return self._meaning if _says_auto(value) else value

    def written(self, resolved: Json) -> Json:
        return {**resolved, "anyOf": [*resolved["anyOf"], {"const": "auto"}]}


class Drift(Section):
    """How far a body strays from the path of any of its fixes, in the rest of the flight."""

    position: Annotated[Length | None, _Auto()] = key(
        "the bound on the distance; none: derived", None
    )
    velocity: Annotated[Speed | None, _Auto()] = key(
        "the bound on the difference of velocity; none: derived", None
    )
    band: Flag = key(
        "whether an escape beside the target may count on the next two",
        True,
        note="They are the target's [band](alignment.md#the-band). With relative fixes, an escape "
        "then does not pay for the drift along the track. False does without it, stated or not.",
    )
    radius: Annotated[_Radius | None, _Auto()] = key(
        "on the difference of the orbits' radii; none: derived", None
    )
    rate: Annotated[_Rate | None, _Auto()] = key(
        "on their frames' rates, less the radius's share; none: derived", None
    )


class Derived(Section):
    """What a survey of the plant's forces found for the keys that were left out."""

    position_limit: Length | None = key("for position_limit", None)
    velocity_limit: Speed | None = key("for velocity_limit", None)
    position: Length | None = key("for drift.position", None)
    velocity: Speed | None = key("for drift.velocity", None)
    radius: Length | None = key("for drift.radius", None)
    rate: Annotated[float, Quantity(RATE, 0)] | None = key("for drift.rate", None)


class TrackingKeys(Section):
    """The fixes of one body."""

    body: Name = key(
        "target, or the name of a constraint",
        note="A tracked constraint is a body of its own. With no `orbit`, it starts on the "
        "target's.",
    )
    interval: Annotated[Period | None, _Auto()] = key(
        "the time between its fixes; none: T_M, or a 48th of the flight if that is longer", None
    )
    position_limit: Annotated[Length | None, _Auto()] = key(
        "the largest position bound, which holds for a whole interval; none: derived",
        None,
        note="So it covers the fix's error, and all that the model leaves out until the next fix.",
    )
    velocity_limit: Annotated[Speed | None, _Auto()] = key(
        "the largest velocity bound; none: derived", None, note="It holds for a whole interval too."
    )
    drift: Annotated[Drift | None, _Auto({})] = key(
        "how far it strays from any fix's path in the rest of the flight; auto: derived; "
        "none: chain the limits",
        None,
        note="The default is none if both limits are stated, and otherwise `auto`. Passive safety "
        "looks that far ahead. [Chained](safety.md#tracked-bodies) limits grow quickly.",
    )
    derived: Derived | None = key(
        "the numbers for what is left out above; delete them to derive them anew",
        None,
        note="A resolved scenario stores them, so that it replays. An override of anything that "
        "they rest on derives them anew; an edit by hand does not.",
    )

    @model_validator(mode="wrap")
    @classmethod
    def _derive_the_drift_with_the_limits(cls, value: Any, handler: Any) -> Any:
        if isinstance(value, Mapping) and "drift" not in value:
            stated = (value.get(name) for name in ("position_limit", "velocity_limit"))
            if any(says_none(each) or _says_auto(each) for each in stated):
                value = {**value, "drift": {}}
        return handler(value)

    def stated(self, name: str) -> float | None:
        """What the user gave for one of the keys of `Derived`."""
        value: float | None = getattr(self if "limit" in name else self.drift, name, None)
        return value

    def number(self, name: str) -> float | None:
        """The same, or else what was derived for it."""
        stated = self.stated(name)
        return getattr(self.derived, name, None) if stated is None else stated


Trackings: TypeAlias = Annotated[tuple[TrackingKeys, ...], Items(limits.CONSTRAINTS)]
