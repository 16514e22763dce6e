"""Takes a campaign from wherever it stands to its summary."""

import sys
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing

from tqdm import tqdm

from rit_cbf_recording.errors import InputError
from rit_cbf_recording.run_folder import Summary
from rit_cbf_tools.campaign.flight import Outcome
from rit_cbf_tools.campaign.folder import REPORT, CampaignFolder
from rit_cbf_tools.campaign.plan import Job, Plan
from rit_cbf_tools.campaign.results import Results
from rit_cbf_tools.campaign.summary import summarise

Workers = Callable[[Iterator[Job]], Generator[Outcome, None, None]]

_LOG_PERIOD = 30.0


def conduct(plan: Plan, folder: CampaignFolder, workers: Workers) -> Summary:
    """Fly the runs that a claimed folder lacks. Ctrl-C gives a summary that is not `complete`.

    A failure of the cluster or the disk is raised, once the summary says how far it got.
    """
    with closing(Results(folder.read())) as done:
        if (last := done.everything().one("IFNULL(MAX(run), 0)")) >= plan.runs:
            raise InputError(
                f"{folder.path} already holds more runs than --runs {plan.seeds}; give at least "
                f"{last // len(plan.points) + 1}, or add --force to replace them"
            )
        before = _settle(plan, folder, done, "")
        (folder.path / REPORT).unlink(missing_ok=True)
        jobs = (plan.job(run) for run in range(plan.runs) if run not in done)
        problem, failure = "", None
        try:
            with closing(workers(jobs)) as outcomes:
                _record(outcomes, folder, before)
        except KeyboardInterrupt:
            problem = "interrupted"
        except (InputError, OSError) as error:
            problem, failure = str(error), error
    with closing(Results(folder.read())) as results:
        summary = _settle(plan, folder, results, problem)
    if failure:
        raise InputError(
            f"{failure}. {summary['runs']} of {plan.runs} runs are kept; to resume, give the same "
            f"command with --out {folder.path}"
        ) from failure
    return summary


def _settle(plan: Plan, folder: CampaignFolder, results: Results, problem: str) -> Summary:
    """Put runs.csv in order, without any torn line, and let the summary agree with it."""
    folder.rewrite(results.rows())
    summary = summarise(plan, folder, results, problem)
    folder.write_summary(summary)
    return summary


def _record(outcomes: Iterator[Outcome], folder: CampaignFolder, before: Summary) -> None:
    """Show a bar on a terminal, and in a log a line now and then."""
    flown, failed, total = before["runs"], before["failed"], before["planned_runs"]
    print(f"{folder.path}: {total - flown} of {total} runs to fly", file=sys.stderr, flush=True)
    logged_at = time.monotonic()
    with tqdm(total=total, initial=flown, unit="run", disable=None, leave=False) as bar:
        for outcome in outcomes:
            folder.record(outcome)
            flown, failed = flown + 1, failed + outcome.row.failed
            bar.set_postfix(failed=failed, refresh=False)
            bar.update()
            if bar.disable and time.monotonic() > logged_at + _LOG_PERIOD:
                print(f"{flown} of {total} runs, {failed} failed", file=sys.stderr, flush=True)
                logged_at = time.monotonic()
