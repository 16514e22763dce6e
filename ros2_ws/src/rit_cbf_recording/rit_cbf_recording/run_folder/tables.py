"""The columns and rows of the tables that every run has. Floats keep every digit."""

import math
from functools import lru_cache

import numpy as np

from orbit_sim.verdict import Truth
from rit_cbf.events import Command, Decision
from rit_cbf.model.timers import seconds
from rit_cbf_recording.reach import reach_seconds

STATE = "rx", "ry", "rz", "vx", "vy", "vz"
ATTITUDE = "qx", "qy", "qz", "qw", "wx", "wy", "wz"
ESTIMATE = tuple(f"est_{name}" for name in STATE)
_NOMINAL = "nominal_x", "nominal_y", "nominal_z"
ADVICE = "advice_x", "advice_y", "advice_z"

TRAJECTORY_CONTRACT = "t", *STATE, *ESTIMATE, "rho_r", "rho_v"
COMMAND_COLUMNS = "t", "ux", "uy", "uz", "status", "id", "decided", "action", "binding", *_NOMINAL
MEASUREMENT_COLUMNS = "t", *STATE, "rho_r", "rho_v", "next_t", "frame"
TEXT_COLUMNS = frozenset({"status", "action", "binding", "lapse", "nearest", "frame", "body"})

MOST_MARGIN_COLUMNS = 32
"""With more constraint names than this, the trajectory holds only the least margin."""

_FORMULA_MARKS = "=", "+", "-", "@", "\t", "\r", "'"


@lru_cache(maxsize=1024)
def text_cell(text: str) -> str:
    """Text as a cell that no spreadsheet takes for a formula: an apostrophe goes before one."""
    cell = f"'{text}" if text.startswith(_FORMULA_MARKS) or text != text.lstrip() else text
    if any(mark in cell for mark in ',;"\t\r\n'):
        return '"{}"'.format(cell.replace('"', '""'))
    return cell


def cell_text(cell: str) -> str:
    """The text that `text_cell` was given, from what a CSV reader returns."""
    return cell.removeprefix("'")


def header(columns: tuple[str, ...]) -> str:
    """The first line of a table."""
    return ",".join(map(text_cell, columns)) + "\n"


def trajectory_columns(
    names: tuple[str, ...], escapes: bool = False, watch: bool = False
) -> tuple[str, ...]:
    """The columns for a mission with these constraint names, with or without escapes and advice."""
    margins = (f"margin_{name}" for name in names if len(names) <= MOST_MARGIN_COLUMNS)
    return (
        *TRAJECTORY_CONTRACT,
        *("status", "action", "binding", "lapse", "nearest", *_NOMINAL),
        *("dwell_remaining", "time_to_measurement", "delta_v", "least_margin", *margins),
        *("assured", "assured_until") * escapes,
        *ADVICE * watch,
    )


def trajectory_row(
    decision: Decision,
    truth: Truth | None,
    names: tuple[str, ...],
    escapes: bool = False,
    watch: bool = False,
) -> str:
    """One sample. What is not known is NaN."""
    estimate, margins = decision.estimate, decision.margins
    values = [seconds(decision.time), *(truth.state.tolist() if truth else [math.nan] * 6)]
    if estimate is None:
        values += [math.nan] * 8
    else:
        values += estimate.state.tolist()
        values += float(estimate.position_bound), float(estimate.velocity_bound)
    nearest = int(np.argmin(margins))
    least = float(margins[nearest])
    further = [
        *decision.nominal.tolist(),
        seconds(decision.dwell_remaining),
        seconds(decision.time_to_measurement),
        float(decision.delta_v),
        least,
        *(margins.tolist() if len(names) <= MOST_MARGIN_COLUMNS else ()),
        *(int(decision.assured), reach_seconds(decision.assured_until)) * escapes,
        *advice_values(decision) * watch,
    ]
    lapse = " ".join(lapse.reason.value for lapse in decision.lapses)
    return (
        f"{numbers(values)},{decision.status.value},{decision.action.value},"
        f"{text_cell(decision.binding)},{lapse},"
        f"{text_cell(names[nearest]) if math.isfinite(least) else ''},{numbers(further)}\n"
    )


def command_row(decision: Decision, command: Command) -> str:
    """One command, with the decision that gave it."""
    return (
        f"{numbers([seconds(command.time), *command.vector.tolist()])},{command.status.value},"
        f"{command.id},{seconds(decision.time)!r},{decision.action.value},"
        f"{text_cell(decision.binding)},{numbers(decision.nominal.tolist())}\n"
    )


def advice_values(decision: Decision) -> list[float]:
    """What a filter that only watches would have sent; NaN if it gave no advice."""
    return [math.nan] * 3 if decision.advice is None else list(decision.advice.tolist())


def numbers(values: list[float]) -> str:
    """Cells that keep every digit."""
    return ",".join(map(repr, values))
