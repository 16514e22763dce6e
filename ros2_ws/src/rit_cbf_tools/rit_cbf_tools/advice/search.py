"""The least changes that were seen to make a mission assured."""

import json
import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product

from orbit_sim.plant import Plant
from rit_cbf.certification.assurance import Assurance
from rit_cbf.filters.escape.search import ADRIFT
from rit_cbf.scenario import Scenario, ScenarioError, flag_overrides
from rit_cbf_tools.advice.budget import Budget, budget_of, errorless
from rit_cbf_tools.advice.levers import Changes, Lever, levers, missing_drifts, switches
from rit_cbf_tools.advice.trials import WORK, Attempt, Trials, can_brake

FACTORS = 1.1, 1.2, 1.35, 1.5, 1.75, 2.0, 2.5, 3.0, 4.0, 5.0, 7.0, 10.0, 20.0, 50.0
"""By which a lever may be eased."""
_PROBES = 3.0, 10.0
"""Each lever is tried at these, and the rest is bisection. Going further does not always help."""
_LEAST_WORK = 0.6 * WORK
"""So much is left for the levers, however long the scenario's own answer took."""
_RESERVE = 0.25 * WORK
"""So much is kept for dropping needless levers, and so much is added for the first decisions."""
_MOST_SIZES = 3
"""So many constraints are levers, at most."""


@dataclass(frozen=True)
class Remedy:
    """Changes with which the mission was seen to be assured.

    Attributes:
        levers: the names of what is changed.
        sets: the changes as `KEY=VALUE`, exactly as they were tried.
    """

    levers: tuple[str, ...]
    sets: tuple[str, ...]

    @property
    def overrides(self) -> dict[str, object]:
        """For `load_scenario` or `Scenario.with_overrides`."""
        return flag_overrides(sets=self.sets)

    @property
    def flags(self) -> str:
        """For a shell."""
        return " ".join(f"--set {shlex.quote(each)}" for each in self.sets)


@dataclass(frozen=True)
class Advice:
    """What `rit-cbf check` finds.

    Attributes:
        start: the answer for every first fix of the start, as `certify` gives it.
        starts_assured: whether the first decision was seen to be assured, with the plant's own fix.
        assured: whether nothing needs to change. The rest is then empty.
        remedies: each is enough by itself.
        in_vain: the levers that were tried alone up to a factor of 10, and did not help.
        exhausted: whether the work ran out, so that a smaller change, or another, may do too.
    """

    start: Assurance
    starts_assured: bool
    assured: bool
    budget: Budget | None = None
    remedies: tuple[Remedy, ...] = ()
    in_vain: tuple[str, ...] = ()
    exhausted: bool = False


def advise(
    scenario: Scenario,
    progress: Callable[[str], None] = lambda text: None,
    *,
    plant: Plant | None = None,
) -> Advice:
    """Find what would make this scenario assured. `progress` gets a line for each trial.

    A `plant` of this scenario that has not flown saves making one.
    """
    trials = Trials(plant or Plant(scenario))
    attempt, needed = trials.attempt(scenario, whole=True), switches(scenario)
    start = attempt.answer
    assert start is not None
    provable = start.assured or can_brake(scenario.mission)
    starts = not needed and trials.starts_assured(scenario, whole=start.assured)
    advice = Advice(start, starts, starts and provable)
    if advice.assured:
        return advice
    progress("not assured as it stands; looking for what to change")
    trials.left = max(trials.left, _LEAST_WORK)
    # Where only the plant's own fix is at fault, the proof for every start tells nothing.
    search, eased = _Search(scenario, trials, progress, strict=start.assured), scenario
    # A switch, or a drift where none is stated, may be all that lacks. Nothing works without them.
    for name in ("filter", "drift"):
        if name == "drift":
            adrift = attempt.answer is not None and attempt.answer.reason.startswith(ADRIFT)
            needed = missing_drifts(scenario) if adrift else {}
        if needed and (changed := search.require(name, needed)):
            eased, attempt = changed, trials.attempt(changed)
            hopeful = can_brake(eased.mission) or (attempt.answer and attempt.answer.assured)
            if hopeful and search.passes({}, confirm=True):
                return replace(advice, remedies=(search.remedy({}),))
    first = attempt.answer.constraint if attempt.answer else None
    budget = budget_of(eased, attempt.reviews, first) or budget_of(
        eased, trials.attempt(eased, mission=errorless(eased.mission)).reviews
    )
    blamed = _blamed(eased, attempt, [first, budget.constraint if budget else None])
    remedies, in_vain = search.run(list(levers(eased, blamed)))
    return replace(
        advice, budget=budget, remedies=remedies, in_vain=in_vain, exhausted=search.exhausted
    )


def _blamed(scenario: Scenario, attempt: Attempt, named: list[str | None]) -> list[str]:
    """The constraints that stopped a plan, and those that a passive safety among them is of."""
    entries, rows = scenario.settings.constraints, (each.obstacle for _, each in attempt.reviews)
    named = named + [scenario.mission.row_names[row] for row in rows if isinstance(row, int)]
    owners = [_owner(scenario, name) for name in named if name] or [e.name for e in entries]
    names = list(dict.fromkeys(owners))[:_MOST_SIZES]
    return names + [e.of for e in entries if e.kind == "passive_safety" and e.name in names]


def _owner(scenario: Scenario, row: str) -> str:
    """The constraint that has this row, which may be named as one of its faces."""
    entries = scenario.settings.constraints
    if any(each.name == row for each in entries):
        return row
    faced = [each.name for each in entries if each.kind in ("box", "icosahedron", "polytope")]
    return max(faced, key=lambda name: len(name) * row.startswith(name), default=row)


_Setting = dict[Lever, float]
"""The factor of each lever that is moved."""


class _Search:
    """An answer comes first, and smaller ones for as long as the work lasts."""

    def __init__(
        self, scenario: Scenario, trials: Trials, progress: Callable[[str], None], *, strict: bool
    ) -> None:
        """If `strict`, each trial makes the first decision. Otherwise only the last ones do."""
        self._scenario, self._trials, self._progress = scenario, trials, progress
        self._required: dict[str, Changes] = {}
        self._seen: dict[tuple[tuple[str, ...], bool], bool] = {}
        self._strict, self.exhausted = strict, False

    def require(self, name: str, changes: Changes) -> Scenario | None:
        """Make these changes part of every remedy, if they are valid, and return the scenario."""
        self._required[name] = changes
        try:
            self._scenario = self._scenario.with_overrides(self.remedy({}).overrides)
        except ScenarioError:
            del self._required[name]
            return None
        return self._scenario

    def remedy(self, setting: _Setting) -> Remedy:
        parts = self._required | {each.name: each.changes(by) for each, by in setting.items()}
        changes = {key: value for part in parts.values() for key, value in part.items()}
        sets = tuple(f"{key}={_text(value)}" for key, value in changes.items())
        return Remedy(tuple(name for name, part in parts.items() if part), sets)

    def passes(self, setting: _Setting, *, confirm: bool = False) -> bool:
        """False also if the scenario would not be valid, or the work has run out."""
        remedy = self.remedy(setting)
        steps = (False, True) if confirm or self._strict else (False,)
        factor = max((by for each, by in setting.items() if each.graded), default=0.0)
        return all(self._tried(remedy, factor, real) for real in steps)

    def run(self, every: list[Lever]) -> tuple[tuple[Remedy, ...], tuple[str, ...]]:
        """The remedies, and the levers that did not help alone."""
        together = next(filter(self.passes, self._all_at_once(every)), None)
        alone: dict[Lever, float] = {}
        in_vain = []
        for factor, lever in product(_PROBES, every):
            if lever in alone:
                continue
            if together and not alone and self._trials.left < _RESERVE:
                self.exhausted = True
            elif self.passes({lever: factor}):
                alone[lever] = factor
            elif factor == _PROBES[-1] and not self.exhausted:
                in_vain.append(lever.name)
        settings = [{lever: alone[lever]} for lever in every if lever in alone]
        if not settings and together:
            settings = [self._fewest(together)]
        refining = [self._refined(each) for each in settings]
        while refining:
            refining = [each for each in refining if next(each, False)]
        self._trials.left = max(self._trials.left, 0.0) + _RESERVE
        found = list(filter(None, map(self._confirmed, settings)))
        if together and not found:
            found = list(filter(None, [self._confirmed(together)]))
        return tuple(map(self.remedy, found)), tuple(in_vain)

    def _tried(self, remedy: Remedy, factor: float, real: bool) -> bool:
        if (remedy.sets, real) not in self._seen:
            if self._trials.left <= 0:
                self.exhausted = True
                return False
            trial = self._trials.confirmed if real else self._trials.promising
            passed = (changed := self._changed(remedy)) is not None and trial(changed)
            self._seen[remedy.sets, real] = passed
            what = ", ".join(remedy.levers) + f" by a factor of {factor:g}" * bool(factor)
            outcome = ("assured" if real else "an escape") if passed else "no"
            self._progress(f"{what}{', at the first decision' * real}: {outcome}")
        return self._seen[remedy.sets, real]

    def _confirmed(self, setting: _Setting) -> _Setting | None:
        """This one, or one a little further on, whose real first decision is assured."""
        first = FACTORS.index(max(setting.values()))
        further = (dict.fromkeys(setting, factor) for factor in FACTORS[first : first + 5 : 2])
        return next((each for each in further if self.passes(each, confirm=True)), None)

    def _changed(self, remedy: Remedy) -> Scenario | None:
        try:
            return self._scenario.with_overrides(remedy.overrides)
        except ScenarioError:
            return None

    def _all_at_once(self, every: list[Lever]) -> Iterator[_Setting]:
        """Of the levers, those that keep the scenario valid; then without the fix interval."""
        for factor in (*_PROBES, FACTORS[-1]):
            for chosen in (every, [each for each in every if each.name != "fix interval"]):
                setting = dict.fromkeys(chosen, factor)
                if self._changed(self.remedy(setting)) is None:
                    valid = (each for each in chosen if self._changed(self.remedy({each: factor})))
                    setting = dict.fromkeys(valid, factor)
                yield setting

    def _fewest(self, setting: _Setting) -> _Setting:
        for lever in reversed(list(setting)):
            fewer = {each: by for each, by in setting.items() if each != lever}
            if len(fewer) > 1 and self.passes(fewer):
                setting = fewer
        return setting

    def _refined(self, setting: _Setting) -> Iterator[bool]:
        """Lower its common factor in place, by one step of a bisection at a time."""
        high = FACTORS.index(max(setting.values()))
        low = max((FACTORS.index(each) for each in _PROBES if each < FACTORS[high]), default=-1)
        while high - low > 1:
            middle = (low + high) // 2
            if self.passes(lesser := dict.fromkeys(setting, FACTORS[middle])):
                setting |= lesser
                high = middle
            else:
                low = middle
            yield True


def _text(value: object) -> str:
    """As YAML that a user would write."""
    if isinstance(value, list):
        return f"[{','.join(map(_text, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return "none" if value is None else value if isinstance(value, str) else json.dumps(value)
