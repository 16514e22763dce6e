"""Reads the flights that a bag holds: which controllers ran, and what each decided."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

from orbit_sim.verdict import Verdict
from rit_cbf_recording.bags.joining import Joiner
from rit_cbf_recording.bags.recording import Life, Recording, instant
from rit_cbf_recording.bags.spacecraft import Spacecraft, read_spacecraft
from rit_cbf_recording.bags.values import BagError
from rit_cbf_ros import decode, topics

_Timed = list[tuple[int, Any]]


def read_recordings(
    path: Path, namespace: str | None = None, origin: int | None = None
) -> list[Recording]:
    """The flight of each spacecraft in a bag, or of the one in `namespace`.

    `origin` (ns) is the stamp of mission time zero, for a bag that does not hold it.

    Raises:
        BagError: the bag is damaged, or holds no decision.
    """
    recordings = []
    for spacecraft in read_spacecraft(path, namespace):
        try:
            recordings.append(_recording(spacecraft, origin))
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise BagError(
                f"{spacecraft.bag} is damaged, or of another version of rit-cbf: {error}"
            ) from error
    return recordings


def read_recording(
    path: Path, namespace: str | None = None, origin: int | None = None
) -> Recording:
    """As `read_recordings`, where there must be only one."""
    first, *others = read_recordings(path, namespace, origin)
    if others:
        sources = "; ".join(each.source for each in (first, *others))
        raise BagError(f"the bag holds several spacecraft ({sources}); name one's namespace")
    return first


def _recording(spacecraft: Spacecraft, given_origin: int | None) -> Recording:
    source = str(spacecraft.bag)
    if spacecraft.namespace != "/":
        source += f", {spacecraft.namespace}"
    groups = _by_controller(list(spacecraft.messages(topics.STATUS)))
    flights = _paired(groups, list(spacecraft.messages(topics.FLIGHT)))
    incarnations = _paired(groups, list(spacecraft.messages(topics.INCARNATION)))
    joiner, lives, notes = Joiner(spacecraft), list[Life](), list[str]()
    for group, flight, incarnation in zip(groups, flights, incarnations, strict=True):
        statuses = [status for _, status in group]
        if flight is not None:
            scenario, origin = flight.scenario, decode.stamp(flight.origin.stamp)
            restarted = bool(flight.restarted)
        elif lives:
            scenario, origin, restarted = lives[-1].scenario, lives[-1].origin, True
        else:
            scenario, origin = "", _origin(spacecraft, statuses[0], given_origin, notes.append)
            restarted = decode.stamp(statuses[0].header.stamp) != origin
        if steps := list(joiner.steps(statuses, origin)):
            lives.append(
                Life(scenario, origin, restarted, steps, *_identity(statuses, incarnation))
            )
    if not lives:
        raise BagError(f"{source} was cut short before its first whole decision")
    for life in lives:
        joiner.check_strays(life.steps, life.origin)

    origin, end = lives[-1].origin, lives[-1].steps[-1].decision.time
    verdict = None
    for _, message in spacecraft.messages(topics.VERDICT):
        verdict = Verdict.from_json(message.details)
        flew_on = message.complete and decode.stamp(message.stamp) - origin > end
        if flew_on and not spacecraft.cut_short:
            joiner.flaws.append(f"the plant flew on, but the decisions end at {instant(end)}")
    if spacecraft.cut_short:
        notes.append("the recorder never closed this bag, so the flight may have gone on")
    truths = {
        decode.stamp(message.header.stamp) - origin: decode.odometry_state(message)
        for _, message in spacecraft.messages(topics.TRUTH)
    }
    bodies = {
        decode.stamp(message.header.stamp) - origin: decode.bodies(message)
        for _, message in spacecraft.messages(topics.TRUE_BODIES)
    }
    impulses, thrusts = (bool(spacecraft.records[t]) for t in (topics.IMPULSE, topics.THRUST))
    return Recording(
        source,
        lives,
        joiner.flaws,
        notes,
        spacecraft.cut_short,
        truths,
        verdict,
        joiner.unheard(origin),
        impulsive=impulses if impulses != thrusts else None,
        bodies=bodies,
    )


def _identity(statuses: list[Any], incarnation: Any) -> tuple[int, str]:
    """A controller's incarnation and release. Without the message, its ids tell the first."""
    ids = (status.command_id for status in statuses if status.has_command)
    number = next(ids, 0) >> 32 if incarnation is None else int(incarnation.number)
    if not 0 <= number < 2**31:
        raise ValueError(f"a controller's incarnation is {number}")
    return number, "" if incarnation is None else incarnation.release


def _by_controller(statuses: _Timed) -> list[_Timed]:
    """Each controller counts its decisions from zero."""
    groups = [statuses[:1]]
    for (_, before), entry in pairwise(statuses):
        if entry[1].sequence <= before.sequence:
            groups.append([])
        groups[-1].append(entry)
    return groups


def _paired(groups: list[_Timed], flights: _Timed) -> list[Any]:
    """Each controller's message on a latched topic, or None. One may have made no decision."""
    if len(flights) == len(groups):
        return [flight for _, flight in flights]
    paired = []
    for index, group in enumerate(groups):
        # It is published just before the first decision, though it may be recorded just after.
        start = group[0][0]
        rivals = [other[0][0] for other in groups[index + 1 :]]
        own = [
            (abs(time - start), position)
            for position, (time, _) in enumerate(flights)
            if all(abs(time - start) <= abs(time - rival) for rival in rivals)
        ]
        paired.append(flights[min(own)[1]][1] if own else None)
        flights = flights[own[-1][1] + 1 :] if own else flights
    return paired


def _origin(
    spacecraft: Spacecraft, first: Any, given: int | None, note: Callable[[str], None]
) -> int:
    if given is not None:
        return given
    for _, message in spacecraft.messages(topics.ORIGIN):
        return decode.stamp(message.stamp)
    if first.sequence:
        raise BagError(
            f"{spacecraft.bag} starts late and has neither the flight nor the origin topic; "
            "give --origin, the stamp of mission time zero in seconds"
        )
    note("the bag holds no origin, so its first decision is taken as t = 0; --origin changes that")
    return decode.stamp(first.header.stamp)
