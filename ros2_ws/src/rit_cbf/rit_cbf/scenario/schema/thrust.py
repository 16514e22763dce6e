"""The size of a command, which may be written in newtons or in newton-seconds."""

import re
from typing import Annotated, Any, TypeAlias

from pydantic_core import core_schema

from rit_cbf.scenario import units
from rit_cbf.scenario.schema.values import Quantity, Three


class _OrNewtons(Quantity):
    """What is written in newtons stays so, as text, and thus follows a change of the mass."""

    def _validate(self, value: Any, info: core_schema.ValidationInfo) -> Any:
        own = self.dimension
        if own is units.COMMAND:
            own = (info.context or {}).get("command", units.SPEED)
        if not (isinstance(value, str) and re.search(r"N(?![aA])", value)):
            return super()._validate(value, info)
        weighed = units.IMPULSE if own is units.SPEED else units.FORCE
        number = Quantity(weighed, self.least, self.most, self.strict).read(value)
        return f"{number!r} {weighed.unit}"


def per_kilogram(value: float | str, mass: float | None) -> float:
    """A resolved size in m/s or m/s²."""
    if not isinstance(value, str):
        return value
    if mass is None:
        raise ValueError("newtons need actuator.mass, as in `mass: 12 kg`")
    return float(value.split()[0]) / mass


CommandSize: TypeAlias = Annotated[float | str, _OrNewtons(units.COMMAND, 0)]
DeltaV: TypeAlias = Annotated[float | str, _OrNewtons(units.SPEED, 0)]
Thrust: TypeAlias = Annotated[float | str, _OrNewtons(units.ACCELERATION, 0, strict=True)]
Mass: TypeAlias = Annotated[float, Quantity(units.MASS, 1e-6)]
_AxisLimit: TypeAlias = Annotated[float | str, _OrNewtons(units.COMMAND, 0, strict=True)]
EachAxis: TypeAlias = Annotated[tuple[_AxisLimit, _AxisLimit, _AxisLimit], Three()]
