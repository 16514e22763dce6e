"""A campaign's summary.json, and the same in words."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from scipy.special import betaincinv

from rit_cbf.scenario.scope import modelled_bodies
from rit_cbf_recording.run_folder import Summary
from rit_cbf_recording.terminal import labelled
from rit_cbf_tools.campaign.folder import CampaignFolder
from rit_cbf_tools.campaign.plan import Plan, Point, describe
from rit_cbf_tools.campaign.results import FAILED, Results, Selection

CONFIDENCE = 0.95
MOST_FAILURES = 100
"""How many failed runs the summary lists, the gravest first. runs.csv has them all."""

_SHOWN = 3
_COUNTS = {
    "unsafe": "safe = 0",
    "not_guaranteed": "NOT guaranteed AND error = ''",
    "assured": "assured",
    "false_guarantees": "false_guarantee",
    "left_tube": "left_tube",
    "missed_goals": "goal_reached = 0",
    "errors": "error != ''",
    "failed": FAILED,
}
_BOUNDED = "unsafe", "not_guaranteed", "false_guarantees"
_FIGURES = (
    "delta_v",
    "final_distance",
    "goal_distance",
    "peak_command",
    "least_margin",
    "least_speed_margin",
    "peak_tube_share",
    "worst_decision_time",
)


def upper_bound(events: int, trials: int) -> float:
    """The one-sided Clopper-Pearson bound on a probability, at `CONFIDENCE`."""
    return float(betaincinv(events + 1, trials - events, CONFIDENCE)) if events < trials else 1.0


def summarise(plan: Plan, folder: CampaignFolder, results: Results, problem: str = "") -> Summary:
    """What summary.json holds. `problem` is what stopped the campaign early."""
    totals = _statistics(results.everything())
    complete = totals["runs"] == plan.runs
    gravest = f"WHERE {FAILED} ORDER BY false_guarantee DESC, IFNULL(safe, 1), error = '', run"
    impulsive = plan.points[0].scenario.settings.actuator.impulsive
    return {
        **folder.settings,
        "complete": complete,
        "problem": None if complete else problem or "the campaign has not finished",
        "planned_runs": plan.runs,
        "confidence": CONFIDENCE,
        "command_unit": "m/s" if impulsive else "m/s^2",
        "modelled_bodies": next(filter(None, map(_scope, plan.points)), None),
        **totals,
        "groups": [
            {
                "point": point,
                "sweep": dict(plan.points[point].values),
                "disturbance": disturbance,
                "measurement_interval": runs.one("MAX(measurement_interval)"),
                **_statistics(runs),
            }
            for point, disturbance, runs in results.groups()
        ],
        "failures": [
            {
                "run": row.run,
                "seed": row.seed,
                "disturbance": row.disturbance,
                "sweep": dict(plan.points[row.point].values),
                "safe": row.safe,
                "false_guarantee": row.false_guarantee,
                "cause": row.error or row.cause,
                "reproduce": folder.reproduce(row) or None,
            }
            for row in results.rows(f"{gravest} LIMIT {MOST_FAILURES}")
        ],
    }


def _scope(point: Point) -> str | None:
    return modelled_bodies(replace(point.scenario))  # The copy keeps the mission out of the plan.


def _statistics(runs: Selection) -> dict[str, Any]:
    # Runs with one seed share their errors, so a seed is one trial. An error counts against it.
    seeds = runs.one("COUNT(DISTINCT seed)")
    against = {
        name: runs.one("COUNT(DISTINCT seed)", f"({_COUNTS[name]} OR error != '')")
        for name in _BOUNDED
    }
    return {
        "runs": runs.one("COUNT(*)"),
        "seeds": seeds,
        **{name: runs.one("COUNT(*)", condition) for name, condition in _COUNTS.items()},
        "redrawn_starts": runs.one("IFNULL(SUM(redrawn_starts), 0)"),
        "probability_bounds": {name: upper_bound(against[name], seeds) for name in _BOUNDED},
        **{name: runs.spread(name) for name in _FIGURES},
    }


def headline(summary: Summary) -> str:
    """The verdict in one line."""
    runs, failed = summary["runs"], summary["failed"]
    verdict = f"{failed} of {runs} runs FAILED" if failed else f"all {runs} runs"
    verdict += "" if failed else " safe and guaranteed"
    if not summary["complete"]:
        stopped = f"stopped after {runs} of {summary['planned_runs']} runs"
        return f"{stopped}; so far {verdict}" if runs else stopped
    return verdict


def group_name(group: dict[str, Any]) -> str:
    """A point of the sweep and a disturbance, in words."""
    values = {key: value for key, value in group["sweep"].items() if key != "plant.disturbance"}
    return ", ".join(filter(None, (describe(values), group["disturbance"])))


def summary_text(summary: Summary, folder: Path) -> str:
    """The verdict and the main figures, for the terminal."""
    lines = [("incomplete", summary["problem"])] if summary["problem"] else []
    for name in _BOUNDED:
        bound = 100.0 * summary["probability_bounds"][name]
        text = f"probability at most {bound:.3g} %, with {100 * CONFIDENCE:g} % confidence"
        lines.append((name.replace("_", " "), f"{summary[name]}; {text}"))
    lines.append(("errors", str(summary["errors"])))
    lines.append(("assured", f"{summary['assured']} of {summary['runs']} runs"))
    if summary["missed_goals"]:
        lines.append(("goal MISSED", f"in {summary['missed_goals']} of {summary['runs']} runs"))
    if summary["redrawn_starts"]:
        lines.append(("redrawn starts", f"{summary['redrawn_starts']}, which were unsafe"))
    for name, label, unit, worst in (
        ("delta_v", "delta-v", "m/s", "max"),
        ("final_distance", "final distance", "m", "max"),
        ("goal_distance", "from the goal", "m", "max"),
        ("least_margin", "least margin", "m", "min"),
    ):
        if spread := summary[name]:
            lines.append(
                (label, f"median {spread['median']:.4g}, worst {spread[worst]:.4g} {unit}")
            )
    for failure in summary["failures"][:_SHOWN]:
        lines.append((f"run {failure['run']}", failure["cause"]))
        lines += [("", failure["reproduce"])] if failure["reproduce"] else []
    if summary["failed"] > _SHOWN:
        lines.append(("", f"{summary['failed']} failed in all; see runs.csv"))
    if summary["modelled_bodies"]:
        lines.append(("scope", summary["modelled_bodies"]))
    lines.append(("campaign folder", str(folder)))
    if not summary["complete"]:
        lines.append(("to resume", f"give the same command, with --out {folder}"))
    return labelled(f"{summary['scenario']}: {headline(summary)}", lines)
