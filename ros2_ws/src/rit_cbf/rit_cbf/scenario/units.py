"""Quantities with units, such as `11.4 h` or `5 mm/s`."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from rit_cbf.scenario import limits


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity. A bare number is in `unit`; `factors` converts the others to it."""

    noun: str
    unit: str
    factors: Mapping[str, Fraction]
    largest: float = limits.MAGNITUDE


def _factors(table: Mapping[str, str]) -> dict[str, Fraction]:
    return {unit: Fraction(factor) for unit, factor in table.items()}


def _lengths(suffix: str, power: int = 1) -> dict[str, Fraction]:
    metres = _factors({"m": "1", "km": "1e3", "cm": "1e-2", "mm": "1e-3", "um": "1e-6"})
    return {unit + suffix: factor**power for unit, factor in metres.items()}


_SECONDS = _factors({"s": "1", "ms": "1e-3", "us": "1e-6", "min": "60", "h": "3600", "d": "86400"})
_SPELLINGS = {
    **dict.fromkeys(("sec", "second", "seconds"), "s"),
    **dict.fromkeys(("minute", "minutes"), "min"),
    **dict.fromkeys(("hr", "hour", "hours"), "h"),
    **dict.fromkeys(("day", "days"), "d"),
    **dict.fromkeys(("°", "degree", "degrees"), "deg"),
    **dict.fromkeys(("/s", "s-1"), "1/s"),
    **{f"{p}N{dot}s": f"{p}Ns" for p in ("", "k", "m", "u") for dot in "\u00b7.-"},
}

NUMBER = Dimension("a number", "", {})
RATIO = Dimension("a ratio", "", _factors({"%": "1e-2"}))
TIME = Dimension("a time", "s", _SECONDS, limits.SECONDS)
RATE = Dimension("a rate", "1/s", {f"1/{unit}": 1 / _SECONDS[unit] for unit in ("s", "min", "h")})
GRADIENT = Dimension("a gradient", "1/s2", _factors({"1/s2": "1"}))
LENGTH = Dimension("a length", "m", _lengths(""))
SPEED = Dimension("a speed", "m/s", _lengths("/s"))
ACCELERATION = Dimension("an acceleration", "m/s2", _lengths("/s2"))
ANGLE = Dimension("an angle", "deg", {"deg": Fraction(1), "rad": Fraction(math.degrees(1.0))})
GRAVITY = Dimension("a gravitational parameter", "m3/s2", _factors({"m3/s2": "1", "km3/s2": "1e9"}))
AREA_TO_MASS = Dimension("an area per mass", "m2/kg", _factors({"m2/kg": "1", "cm2/kg": "1e-4"}))
MASS = Dimension("a mass", "kg", _factors({"kg": "1", "g": "1e-3", "t": "1e3"}))
FORCE = Dimension("a force", "N", _factors({"N": "1", "kN": "1e3", "mN": "1e-3", "uN": "1e-6"}))
IMPULSE = Dimension("an impulse", "Ns", {f"{unit}s": each for unit, each in FORCE.factors.items()})
TORQUE = Dimension("a torque", "Nm", {f"{unit}m": each for unit, each in FORCE.factors.items()})
MOMENTUM = Dimension(
    "an angular momentum", "Nms", {f"{unit}ms": each for unit, each in FORCE.factors.items()}
)
INERTIA = Dimension("a moment of inertia", "kgm2", _factors({"kgm2": "1", "gcm2": "1e-7"}))
ANGULAR_RATE = Dimension(
    "an angular rate",
    "rad/s",
    {"rad/s": Fraction(1), "deg/s": Fraction(math.radians(1.0)), "rpm": Fraction(math.pi / 30.0)},
)
ANGULAR_ACCELERATION = Dimension(
    "an angular acceleration",
    "rad/s2",
    {"rad/s2": Fraction(1), "deg/s2": Fraction(math.radians(1.0))},
)
COMMAND = Dimension("a command", "m/s or m/s2", {})
"""Stands for `SPEED` with impulses, and for `ACCELERATION` with thrust."""

_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(\D.*|1/.*)?", re.ASCII)
_TYPOGRAPHY = str.maketrans(
    {"²": "2", "³": "3", "\u2212": "-", "\u00b5": "u", "\u03bc": "u", "^": None, "*": None}
)


def parse_quantity(value: object, dimension: Dimension) -> float:
    """The value in the dimension's own unit. Raises ValueError with what would be accepted."""
    if isinstance(value, str) and len(value) <= 100:
        number = _parse_text(value, dimension)
    elif hasattr(value, "__float__") and not isinstance(value, bool):
        number = math.inf if abs(value) > 1e300 else float(value)  # type: ignore[arg-type]
    else:
        raise ValueError(f"give {describe(dimension)}")
    if not abs(number) <= dimension.largest:
        bound = f"{dimension.largest:g} {dimension.unit}".strip()
        raise ValueError(f"give a finite number, of at most {bound}")
    return number


def spelling(unit: str) -> str:
    """A unit as the dimensions spell it: `hours` is `h`."""
    joined = unit.replace(" ", "")
    return _SPELLINGS.get(joined, joined)


def describe(dimension: Dimension) -> str:
    """What a value of this dimension looks like."""
    if not dimension.unit:
        return dimension.noun
    return f"{dimension.noun} in {dimension.unit}, or with a unit ({', '.join(dimension.factors)})"


def _parse_text(text: str, dimension: Dimension) -> float:
    text = " ".join(text.translate(_TYPOGRAPHY).split())
    if re.search(r"\d,\d", text):
        raise ValueError("write a decimal point, not a comma, and no thousands separator")
    if text.lower().lstrip("+-.") in ("nan", "inf", "infinity"):
        return math.nan
    match = _QUANTITY.fullmatch(text)
    if match is None:
        raise ValueError(f"give {describe(dimension)}")
    digits, unit = match.groups()
    if unit is None or math.isinf(float(digits)):
        return float(digits)
    factor = dimension.factors.get(spelling(unit))
    if factor is None:
        raise ValueError(f"{unit!r} is not a unit of this key; give {describe(dimension)}")
    # Exact arithmetic makes `11.4 h` the very same float as `41040`.
    return float(min(Fraction(digits) * factor, Fraction(1e300), key=abs))
