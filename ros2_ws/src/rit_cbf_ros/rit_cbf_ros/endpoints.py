"""A node's publishers and subscriptions, their QoS, and who is at the other end."""

import importlib.util
from collections.abc import Callable
from typing import Any

from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

from rit_cbf_msgs.msg import InputId
from rit_cbf_ros import probes
from rit_cbf_ros.process import NodeError
from rit_cbf_ros.topics import Topic


def message_type(topic: Topic) -> Any:
    """The class of a topic's messages."""
    package, _, name = topic.type_name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def installed(topic: Topic) -> bool:
    """Whether the package of a topic's type is there."""
    return importlib.util.find_spec(topic.type_name.partition("/")[0]) is not None


def qos(topic: Topic, *, best_effort: bool = False) -> Any:
    """A topic's default profile."""
    return QoSProfile(
        depth=topic.depth,
        reliability=ReliabilityPolicy.BEST_EFFORT if best_effort else ReliabilityPolicy.RELIABLE,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if topic.latched else DurabilityPolicy.VOLATILE,
    )


def _shortfall(offered: Any, requested: Any) -> tuple[str, str] | None:
    """The policy, and its offered value, that keeps a subscription from hearing a publisher."""
    if (offered.reliability, requested.reliability) == (
        ReliabilityPolicy.BEST_EFFORT,
        ReliabilityPolicy.RELIABLE,
    ):
        return "reliability", "best_effort"
    if (offered.durability, requested.durability) == (
        DurabilityPolicy.VOLATILE,
        DurabilityPolicy.TRANSIENT_LOCAL,
    ):
        return "durability", "volatile"
    return None


def _node_name(endpoint: Any) -> str:
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"


def _open(create: Callable[..., Any], topic: Topic, profile: Any, **arguments: Any) -> Any:
    kinds = QoSPolicyKind.HISTORY, QoSPolicyKind.DEPTH, QoSPolicyKind.RELIABILITY
    options = QoSOverridingOptions((*kinds, QoSPolicyKind.DURABILITY))
    kind = message_type(topic)
    try:
        return create(
            kind, topic.name, qos_profile=profile, qos_overriding_options=options, **arguments
        )
    except Exception as error:  # rclpy's errors for a bad override share no base.
        raise NodeError(f"the topic {topic.name} cannot be opened: {error}") from error


class Outlet:
    """A publisher that can be made anew.

    Attributes:
        name: the topic's full name.
        generation: how often it has been made anew.
        probed: whether a probe may be sent on it.
    """

    def __init__(self, node: Any, topic: Topic, *, best_effort: bool, probed: bool) -> None:
        self._node, self._topic = node, topic
        self._publisher = _open(node.create_publisher, topic, qos(topic, best_effort=best_effort))
        self._latched: Any = None
        self.name: str = self._publisher.topic_name
        self.generation = 0
        self.probed = probed and probes.can_probe(topic, self._publisher.msg_type)

    def publish(self, message: Any) -> None:
        """Send a message."""
        self._publisher.publish(message)
        if self._topic.latched:
            self._latched = message

    def probe(self, instance: str) -> None:
        """Send a probe in the name of this node."""
        message = self._publisher.msg_type()
        mark = probes.mark(probes.Sender(instance, self.generation))
        if hasattr(message, "header"):
            message.header.frame_id = mark
        else:
            message.inputs = [InputId(topic=mark)]
        self._publisher.publish(message)

    def listeners(self) -> set[str]:
        """The full names of the nodes that discovery shows able to hear it."""
        others = self._node.get_subscriptions_info_by_topic(self.name)
        offered = self._publisher.qos_profile
        return {_node_name(other) for other in others if not _shortfall(offered, other.qos_profile)}

    def renew(self) -> None:
        """Replace the publisher, so that it is announced again."""
        old = self._publisher
        self._publisher = _open(self._node.create_publisher, self._topic, old.qos_profile)
        self._node.destroy_publisher(old)
        self.generation += 1
        if self._latched is not None:
            self._publisher.publish(self._latched)


class Inlet:
    """A subscription that can be made anew, and that keeps probes from its callback.

    Attributes:
        name: the topic's full name.
        heard: the generation of each node's publisher that is proved to reach it, by instance.
        degraded: it is meant to be reliable, and an override has made it best effort.
    """

    def __init__(
        self,
        node: Any,
        topic: Topic,
        callback: Callable[[Any], object],
        *,
        best_effort: bool,
        raw: bool,
    ) -> None:
        self._node, self._topic, self._callback, self._raw = node, topic, callback, raw
        self._probed = probes.can_probe(topic, message_type(topic))
        self._subscription = self._subscribe(qos(topic, best_effort=best_effort))
        self.profile = self._subscription.qos_profile
        self.name: str = self._subscription.topic_name
        self.heard: dict[str, int] = {}
        self.degraded = (
            not best_effort and self.profile.reliability == ReliabilityPolicy.BEST_EFFORT
        )

    def speakers(self) -> set[str]:
        """The full names of the nodes that discovery shows able to reach it."""
        others = self._node.get_publishers_info_by_topic(self.name)
        return {
            _node_name(other) for other in others if not _shortfall(other.qos_profile, self.profile)
        }

    def renew(self) -> None:
        """Replace the subscription, so that it is announced again."""
        old, self._subscription = self._subscription, self._subscribe(self.profile)
        self._node.destroy_subscription(old)
        self.heard.clear()

    def _subscribe(self, profile: Any) -> Any:
        # `Endpoints.unheard` says more than the default warning.
        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        return _open(
            self._node.create_subscription,
            self._topic,
            profile,
            callback=self._receive,
            raw=self._raw,
            event_callbacks=events,
        )

    def _receive(self, message: Any) -> None:
        if self._probed and (sender := probes.sender_of(message)):
            self.heard[sender.instance] = max(self.heard.get(sender.instance, 0), sender.generation)
        else:
            self._callback(message)


class Endpoints:
    """Creates endpoints whose QoS the standard `qos_overrides` parameters can change."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self.node_name: str = node.get_fully_qualified_name()
        self.publishers: dict[str, Outlet] = {}
        self.subscriptions: dict[str, Inlet] = {}

    def advertise(self, topic: Topic, *, best_effort: bool = False, probed: bool = True) -> Outlet:
        """Create a publisher. One that is not `probed` sends nothing but what it is given."""
        outlet = Outlet(self._node, topic, best_effort=best_effort, probed=probed)
        self.publishers[outlet.name] = outlet
        return outlet

    def listen(
        self,
        topic: Topic,
        callback: Callable[[Any], object],
        *,
        best_effort: bool = False,
        raw: bool = False,
    ) -> Inlet:
        """Create a subscription. With `raw`, the callback gets the serialised message."""
        inlet = Inlet(self._node, topic, callback, best_effort=best_effort, raw=raw)
        self.subscriptions[inlet.name] = inlet
        return inlet

    @property
    def lossy(self) -> bool:
        """Whether a message that is waited for may fail to arrive."""
        return any(inlet.degraded for inlet in self.subscriptions.values())

    def unheard(self) -> dict[str, str]:
        """For each topic with a publisher that QoS keeps silent: what is wrong, and the remedy."""
        found = {}
        for name, inlet in self.subscriptions.items():
            for other in self._node.get_publishers_info_by_topic(name):
                if shortfall := _shortfall(other.qos_profile, inlet.profile):
                    policy, value = shortfall
                    found[name] = (
                        f"{name} has a publisher whose {policy} is {value}, which this "
                        "subscription never hears. Change the publisher, or set the parameter "
                        f"qos_overrides.{name}.subscription.{policy} to {value}"
                    )
        return found
