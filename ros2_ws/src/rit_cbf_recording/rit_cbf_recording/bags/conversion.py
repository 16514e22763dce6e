"""Turns a bag into a run folder."""

from pathlib import Path

from orbit_sim.verdict import Truth
from rit_cbf.events import Execution
from rit_cbf.scenario import Scenario, ScenarioError, parse_scenario
from rit_cbf_recording.bags.flights import read_recording
from rit_cbf_recording.bags.recording import Recording, instant
from rit_cbf_recording.bags.scenarios import scenario_of
from rit_cbf_recording.bags.values import BagError
from rit_cbf_recording.run_folder import RunFolderError, RunWriter, Summary


def bag_to_run_folder(
    bag: Path,
    folder: Path,
    *,
    namespace: str | None = None,
    scenario: str | None = None,
    origin: int | None = None,
    trust_code: bool = False,
) -> Summary:
    """Write what a bag records into a folder that holds no run, and return the summary.

    No controller is run. The run counts as complete, and so can be guaranteed, only if the bag
    holds every decision from the start to the scenario's duration. The keywords are the flags of
    `add_bag_arguments`.

    Raises:
        BagError, ScenarioError, RunFolderError
    """
    recording = read_recording(Path(bag), namespace, origin)
    text, source = recording.lives[0].scenario, recording.source
    flown = scenario_of(text, source, given=scenario, trust_code=trust_code)
    names = len(flown.mission.constraint_names)
    for step in (step for life in recording.lives for step in life.steps):
        if len(step.decision.margins) != names:
            raise BagError(
                f"{source} has {len(step.decision.margins)} constraints at "
                f"{instant(step.decision.time)}, and {flown.source} has {names}"
            )
    writer = RunWriter(flown, folder)
    try:
        _write(recording, writer)
    except RunFolderError as error:
        writer.finish(None, str(error))
        raise
    problem = _shortfall(recording, flown)
    if scenario and text and not _describes(text, flown):
        problem = f"the bag was flown with another scenario than {scenario}"
    return writer.finish(recording.verdict, problem)


def _describes(text: str, scenario: Scenario) -> bool:
    """Whether a recorded scenario is this one. An earlier release's lacks today's newer keys."""
    try:
        recorded = parse_scenario(text, plugins=False, check_start=False)
    except ScenarioError:
        return False
    return recorded.to_yaml() == scenario.to_yaml()


def _write(recording: Recording, writer: RunWriter) -> None:
    for life in recording.lives:
        for step in life.steps:
            for event in step.events:
                writer.event(event)
            writer.sample(step.decision, _truth(recording, step.decision.time), step.compute_time)
        writer.missed_deadline(life.steps[-1].missed_deadlines)
    for event in recording.unheard:
        writer.event(event)


def _truth(recording: Recording, time: int) -> Truth | None:
    """The chaser alone would be judged against modelled bodies, where the plant had real ones."""
    if time not in recording.truths or (recording.bodies and time not in recording.bodies):
        return None
    return Truth(time, recording.truths[time], recording.bodies.get(time, {}))


def _shortfall(recording: Recording, scenario: Scenario) -> str:
    """Why the recording cannot vouch for the whole flight, if it cannot."""
    steps = [step for life in recording.lives for step in life.steps]
    end = steps[-1].decision.time
    problems = [
        f"the bag lacks {step.gap} before {instant(step.decision.time)}"
        for step in steps
        if step.gap
    ]
    problems += recording.flaws
    if recording.cut_short:
        problems.append("the recorder never closed the bag")
    if len(recording.lives) > 1 or recording.lives[0].restarted:
        problems.append("a controller joined the flight under way")
    if end + scenario.timers.sample_period <= scenario.duration:
        problems.append(f"the bag's decisions end at {instant(end)}, before the scenario does")
    if any(isinstance(event, Execution) and not event.executed for event in recording.unheard):
        problems.append("the actuator refused a command, and the controller never heard of it")
    return problems[0] if problems else ""
