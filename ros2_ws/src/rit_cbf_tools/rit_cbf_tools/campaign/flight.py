"""Flies one run of a campaign, on whichever worker it lands."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from orbit_sim.dispersion import Dispersed, dispersed
from rit_cbf.model.timers import seconds
from rit_cbf.scenario import Scenario
from rit_cbf_recording.run_folder import Summary
from rit_cbf_tools.campaign.plan import Job
from rit_cbf_tools.campaign.rows import Row
from rit_cbf_tools.simulation import simulate

_LONGEST_TEXT = 500


@dataclass(frozen=True)
class Outcome:
    """A run's row, the scenario that reproduces it if it failed, and its files if they are kept."""

    row: Row
    scenario_text: str = ""
    files: Mapping[str, bytes] = field(default_factory=dict)


def fly(job: Job) -> Outcome:
    """Fly a run. Whatever it raises becomes its row's `error`."""
    row, scenario, files = _blank_row(job), None, {}
    try:
        scenario, row = _start(job)
        if job.keep:
            # A worker of a cluster may share no disk with the campaign, so the files travel.
            with TemporaryDirectory(prefix="rit-cbf-") as scratch:
                summary = simulate(scenario, Path(scratch))
                files = {path.name: path.read_bytes() for path in Path(scratch).iterdir()}
        else:
            summary = simulate(scenario)
        row = _judged(row, summary)
    except (Exception, SystemExit) as error:
        row = replace(row, error=f"{type(error).__name__}: {error}"[:_LONGEST_TEXT])
    return Outcome(row, scenario.to_yaml() if scenario and row.failed else "", files)


def given_up(job: Job, why: str) -> Outcome:
    """The outcome of a run that no worker lived to finish."""
    try:
        scenario, row = _start(job)
    except Exception:
        return Outcome(replace(_blank_row(job), error=why))
    return Outcome(replace(row, error=why), scenario.to_yaml())


def _blank_row(job: Job) -> Row:
    interval = seconds(job.scenario.timers.max_measurement_interval)
    return Row(job.run, job.point, job.seed, job.disturbance, interval)


def _start(job: Job) -> tuple[Scenario, Row]:
    """The run's own scenario. A start that `simulate` would refuse is drawn again, and counted."""
    overrides: dict[str, object] = {"seed": job.seed, "plant.disturbance": job.disturbance}
    if job.disperse:
        start = dispersed(job.scenario, job.seed, overrides)
    else:
        start = Dispersed(job.scenario.with_overrides(overrides))
    return start.scenario, replace(
        _blank_row(job),
        start_offset=start.offset,
        start_speed_offset=start.speed_offset,
        redrawn_starts=start.redrawn,
    )


def _judged(row: Row, summary: Summary) -> Row:
    least_margin, nearest = _least(summary, "m")
    return replace(
        row,
        safe=summary["safe"],
        guaranteed=summary["guaranteed"],
        false_guarantee=summary["false_guarantee"],
        left_tube=summary["left_tube"],
        delta_v=summary["delta_v"],
        final_distance=summary["final_distance"],
        peak_command=summary["peak_command"],
        least_margin=least_margin,
        nearest=nearest,
        least_speed_margin=_least(summary, "m/s")[0],
        peak_tube_share=summary["peak_tube_share"],
        cause=_cause(summary)[:_LONGEST_TEXT],
        error=summary["problem"] or "",
        worst_decision_time=summary["decision_times"]["worst"],
        goal_distance=summary["goal_distance"],
        goal_reached=summary["goal_reached"],
        assured=summary["assured"],
    )


def _least(summary: Summary, unit: str) -> tuple[float | None, str]:
    judged = [
        (entry["margin"], name)
        for name, entry in summary["margins"].items()
        if entry["unit"] == unit and entry["margin"] is not None
    ]
    return min(judged) if judged else (None, "")


def _cause(summary: Summary) -> str:
    margins = summary["margins"].items()
    causes = [f"broke {name}" for name, entry in margins if (entry["margin"] or 0.0) < 0.0][:3]
    if summary["left_tube"]:
        causes.append(f"left the tube at {summary['left_tube_time']:g} s")
    if summary["disturbance_covered"] is False:
        causes.append(f"the disturbance exceeded w_c at {summary['uncovered_time']:g} s")
    if summary["broken_premise"]:
        causes.append(summary["broken_premise"])
    causes += summary["not_covered"].values()
    for lapse in summary["lapses"][:1]:
        causes.append(f"{lapse['reason']} at {lapse['start']:g} s: {lapse['detail']}")
    return "; ".join(causes)
