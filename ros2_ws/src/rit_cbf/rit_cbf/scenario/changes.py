"""A change of the constraints in flight, read as the scenario's own constraints are."""

from collections.abc import Mapping
from dataclasses import replace

from rit_cbf.constraints.edits import Edit
from rit_cbf.events import Change
from rit_cbf.mission import Mission
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.scenario.constraints import ConstraintBuilder
from rit_cbf.scenario.errors import ScenarioError, refusal
from rit_cbf.scenario.files.yaml_reader import read_yaml
from rit_cbf.scenario.plugins import Plugins
from rit_cbf.scenario.resolution import resolve
from rit_cbf.scenario.schema import Settings
from rit_cbf.scenario.schema.constraints import PassiveSafety
from rit_cbf.scenario.world import World, body_name


def edit_of(change: Change, settings: Settings, mission: Mission, plugins: Plugins) -> Edit:
    """What a change does to the `mission` of these settings. It may name no file or code."""
    name = change.name
    removed: tuple[str, ...] = (name,)
    _require_changeable(change, settings, mission)
    if any(each.name == name for each in settings.constraints):
        builder = ConstraintBuilder(settings, World(settings, plugins), plugins)
        removed += builder.single(name).names
    if not change.keys:
        return Edit(removed)
    keys = read_yaml(str(change.keys))
    if not isinstance(keys, Mapping) or keys.get("name", name) != name:
        raise refusal("keys", keys, "give those of one constraint, with no other name")
    document = settings.as_document()
    others = [each for each in document["constraints"] if each["name"] != name]
    changed = resolve(document | {"constraints": [*others, {**keys, "name": name}]}, ())
    if changed.constraints[-1].kind == "custom":
        raise refusal("kind", "custom", "a change may name no code")
    if changed.constraints[-1].kind == "passive_safety":
        raise refusal("kind", "passive_safety", "only a scenario can ask for it")
    world, lookahead = World(changed, plugins), max(c.lookahead for c in mission.constraints)
    added = ConstraintBuilder(changed, world, plugins, lookahead).single(name)
    anchor = mission.target if added.anchor is world.target else added.anchor
    if anchor is not mission.target and isinstance(anchor, Ephemeris):
        anchor = Ephemeris(mission.dynamics, anchor.initial_states)
    return Edit(removed, replace(added, names=(name,) * len(added.names), anchor=anchor))


def _require_changeable(change: Change, settings: Settings, mission: Mission) -> None:
    """A change is read without the earlier ones, so it may touch nothing that another rests on."""
    name, entries = change.name, settings.constraints
    if not mission.constraints:
        raise ScenarioError("this flight only turns")
    if settings.attitude and any(each.name == name for each in settings.attitude.constraints):
        raise ScenarioError("it is a constraint of the attitude, and those cannot change")
    if any(each.body == body_name(name) for each in settings.tracking):
        raise ScenarioError("it is a tracked body, which only its fixes can change")
    if name in mission.constraint_names and all(each.name != name for each in entries):
        raise ScenarioError("it is one face of a constraint; name the whole, or give another name")
    for each in entries:
        if change.keys and isinstance(each, PassiveSafety) and each.of == name:
            raise ScenarioError(
                f"the passive safety {each.name!r} would keep its old shape; give another name"
            )
