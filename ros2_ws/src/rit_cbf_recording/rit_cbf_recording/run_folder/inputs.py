"""The controller's inputs and the real bodies' states as rows, and back again, to the bit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

import numpy as np

from orbit_sim.verdict import Truth
from rit_cbf.events import (
    AttitudeFix,
    BodyFix,
    Change,
    Intent,
    Measurement,
    Message,
    Order,
    Plane,
    Proposal,
    Terms,
)
from rit_cbf.model.arrays import Array
from rit_cbf.model.timers import seconds
from rit_cbf_recording.run_folder import escapes, layout
from rit_cbf_recording.run_folder.tables import ATTITUDE, STATE, cell_text, numbers, text_cell

Cells = Mapping[str, str]
"""One row, by column."""

_FIX = "t", *STATE, "rho_r", "rho_v", "next_t"
_PLACE = "sample", "place"
_BOUNDS = "angle_bound", "rate_bound"
_GOAL = "goal_x", "goal_y", "goal_z"
_VECTOR = "ux", "uy", "uz"
_TERMS = "incarnation", "echo", "number", "planes"
_SHAPE = tuple(f"q_{row}_{column}" for row in STATE for column in STATE)

COLUMNS = {
    layout.SHAPES: ("fix", *_SHAPE),
    layout.BODY_FIXES: (*_FIX, "body", *_PLACE),
    layout.ATTITUDE_FIXES: ("t", *ATTITUDE, *_BOUNDS, "next_t", "body", *_PLACE),
    layout.ORDERS: ("t", "has_goal", *_GOAL, "has_law", "law", "abort", *_PLACE),
    layout.PROPOSALS: ("t", *_VECTOR, *_PLACE),
    layout.CHANGES: ("t", "name", "keys", *_PLACE),
    layout.MESSAGES: ("t", "sender", "recipient", *_TERMS, "asks", "intent_t", "intent", *_PLACE),
    layout.BODIES: ("t", *STATE, "body", "sample"),
    layout.ESCAPES: escapes.COLUMNS,
}
"""The tables that exist only in a run that has a row for them."""


@dataclass(frozen=True, eq=False)
class Arrival:
    """An input, and when the controller got it.

    Attributes:
        sample: the row of trajectory.csv, from 0, whose decision was the first after it.
        place: how many inputs of any kind had come since the decision before.
    """

    sample: int
    place: int
    event: BodyFix | AttitudeFix | Order | Proposal | Change | Message


def measurement_row(fix: Measurement) -> str:
    """One fix as it arrived, valid or not."""
    return f"{_fix_cells(fix)},{text_cell(fix.frame)}\n"


def shape_row(fix: int, shape: Array) -> str:
    """The shape of the fix in that row of measurements.csv. One that is not 6 x 6 is all NaN."""
    return f"{fix},{_sized(shape, (6, 6))}\n"


def arrival_row(arrival: Arrival) -> tuple[str, str]:
    """The table that an input belongs in, and its row."""
    event, end = arrival.event, f"{arrival.sample},{arrival.place}\n"
    if isinstance(event, BodyFix):
        return layout.BODY_FIXES, f"{_fix_cells(event)},{text_cell(event.body)},{end}"
    time = _time_cell(event.time)
    if isinstance(event, Message):
        return layout.MESSAGES, f"{time},{_message_cells(event)},{end}"
    if isinstance(event, Change):
        return layout.CHANGES, f"{time},{text_cell(event.name)},{text_cell(str(event.keys))},{end}"
    if isinstance(event, AttitudeFix):
        state = f"{_sized(event.quaternion, (4,))},{_sized(event.rate, (3,))}"
        bounds = numbers([float(event.angle_bound), float(event.rate_bound)])
        after = f"{_time_cell(event.next_time)},{text_cell(event.body or '')}"
        return layout.ATTITUDE_FIXES, f"{time},{state},{bounds},{after},{end}"
    if isinstance(event, Proposal):
        return layout.PROPOSALS, f"{time},{_sized(event.vector, (3,))},{end}"
    goal = f"{event.goal is not None:d},{_sized(np.array(event.goal, dtype=float), (3,))}"
    law = f"{event.law is not None:d},{text_cell(event.law or '')}"
    return layout.ORDERS, f"{time},{goal},{law},{bool(event.abort):d},{end}"


def body_rows(sample: int, truth: Truth) -> str:
    """A row for each real body."""
    time = _time_cell(truth.time)
    return "".join(
        f"{time},{numbers(state.tolist())},{text_cell(name)},{sample}\n"
        for name, state in truth.bodies.items()
    )


def read_measurement(cells: Cells, shape: Array | None) -> Measurement:
    """The inverse of `measurement_row`."""
    return Measurement(_time(cells["t"]), *_fix_fields(cells), cell_text(cells["frame"]), shape)


def read_shape(cells: Cells) -> tuple[int, Array]:
    """The inverse of `shape_row`."""
    return int(cells["fix"]), _floats(cells, _SHAPE).reshape(6, 6)


def read_arrival(table: str, cells: Cells) -> Arrival:
    """The inverse of `arrival_row`."""
    time = _time(cells["t"])
    event: BodyFix | AttitudeFix | Order | Proposal | Change | Message
    if table == layout.BODY_FIXES:
        event = BodyFix(time, cell_text(cells["body"]), *_fix_fields(cells))
    elif table == layout.MESSAGES:
        event = _message(time, cells)
    elif table == layout.CHANGES:
        event = Change(time, cell_text(cells["name"]), cell_text(cells["keys"]))
    elif table == layout.ATTITUDE_FIXES:
        state, (angle, rate) = _floats(cells, ATTITUDE), _floats(cells, _BOUNDS).tolist()
        after, body = _time(cells["next_t"]), cell_text(cells["body"]) or None
        event = AttitudeFix(time, state[:4], state[4:], angle, rate, after, body)
    elif table == layout.PROPOSALS:
        event = Proposal(time, _floats(cells, _VECTOR))
    else:
        x, y, z = _floats(cells, _GOAL).tolist()
        goal = (x, y, z) if int(cells["has_goal"]) else None
        law = cell_text(cells["law"]) if int(cells["has_law"]) else None
        event = Order(time, goal, law, bool(int(cells["abort"])))
    return Arrival(int(cells["sample"]), int(cells["place"]), event)


def _message_cells(message: Message) -> str:
    """The numbers of all its planes share a cell, and so do those of its intent."""
    (*counts, planes), intent = message.terms, message.intent
    faces = [part for each in planes for part in (*each.normal, each.offset)]
    points = [*intent.position, *intent.stop, *intent.wish, intent.radius] if intent else []
    lists = [" ".join(repr(float(part)) for part in each) for each in (faces, points)]
    names = text_cell(message.sender), text_cell(message.recipient)
    since = _time_cell(intent.time) if intent else ""
    return ",".join((*names, *map(str, counts), lists[0], f"{message.asks:d}", since, lists[1]))


def _message(time: int, cells: Cells) -> Message:
    faces, points = (np.array(cells[name].split(), float) for name in ("planes", "intent"))
    planes = tuple(Plane((x, y, z), offset) for x, y, z, offset in faces.reshape(-1, 4))
    terms, intent = Terms._make((*(int(cells[name]) for name in _TERMS[:3]), planes)), None
    if cells["intent_t"]:
        three = map(tuple, points[:-1].reshape(3, 3).tolist())
        intent = Intent._make((_time(cells["intent_t"]), *three, points.item(-1)))
    names = cell_text(cells["sender"]), cell_text(cells["recipient"])
    return Message(*names, time, terms, bool(int(cells["asks"])), intent)


def _fix_cells(fix: Measurement | BodyFix) -> str:
    bounds = numbers([float(fix.position_bound), float(fix.velocity_bound)])
    return f"{_time_cell(fix.time)},{_sized(fix.state, (6,))},{bounds},{_time_cell(fix.next_time)}"


def _fix_fields(cells: Cells) -> tuple[Array, float, float, int]:
    bounds = float(cells["rho_r"]), float(cells["rho_v"])
    return _floats(cells, STATE), *bounds, _time(cells["next_t"])


def _sized(values: Array, shape: tuple[int, ...]) -> str:
    """An array of the wrong size is kept as NaN, which the controller refuses just as well."""
    return numbers((values if values.shape == shape else np.full(shape, math.nan)).ravel().tolist())


def _floats(cells: Cells, names: tuple[str, ...]) -> Array:
    return np.array([float(cells[name]) for name in names])


def _time_cell(time: int) -> str:
    """Seconds. After some weeks a float no longer tells nanoseconds apart, so all digits follow."""
    cell = repr(seconds(time))
    return cell if _time(cell) == time else f"{Decimal(time).scaleb(-9):f}"


def _time(cell: str) -> int:
    try:
        if math.isfinite(float(cell)):
            return round(Decimal(cell).scaleb(9))
    except (ValueError, InvalidOperation):
        pass
    raise ValueError(f"{cell!r} is not a time")
