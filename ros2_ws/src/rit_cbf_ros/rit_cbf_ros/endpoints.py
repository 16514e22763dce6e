"""A node's publishers and subscriptions, their QoS, and whom they are matched with."""

import importlib
from collections.abc import Callable, Iterable
from typing import Any

from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

from rit_cbf_ros.process import NodeError
from rit_cbf_ros.topics import Topic


def message_type(topic: Topic) -> Any:
    """The class of a topic's messages."""
    package, _, name = topic.type_name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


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


class Endpoints:
    """Creates endpoints whose QoS the standard `qos_overrides` parameters can change."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self.publishers: dict[str, Any] = {}
        self.subscriptions: dict[str, Any] = {}

    def advertise(self, topic: Topic, *, best_effort: bool = False) -> Any:
        """Create a publisher."""
        profile = qos(topic, best_effort=best_effort)
        publisher = self._create(self._node.create_publisher, topic, qos_profile=profile)
        self.publishers[publisher.topic_name] = publisher
        return publisher

    def listen(
        self,
        topic: Topic,
        callback: Callable[[Any], object],
        *,
        best_effort: bool = False,
        raw: bool = False,
    ) -> Any:
        """Create a subscription. With `raw`, the callback gets the serialised message."""
        subscription = self._create(
            self._node.create_subscription,
            topic,
            callback=lambda message: callback(message),
            qos_profile=qos(topic, best_effort=best_effort),
            raw=raw,
            # `unheard` says more than the default warning.
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
        )
        self.subscriptions[subscription.topic_name] = subscription
        return subscription

    @property
    def lossy(self) -> bool:
        """Whether a message may fail to arrive."""
        return any(
            subscription.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
            for subscription in self.subscriptions.values()
        )

    def reach(self, subscribed: Iterable[str]) -> bool:
        """Whether the publishers are matched with these subscriptions, and all others in sight.

        A count alone would not do: an onlooker could stand in for a peer.
        """
        names = list(subscribed)
        for name, publisher in self.publishers.items():
            if name in names:
                others = self._node.get_subscriptions_info_by_topic(name)
                able = sum(not _shortfall(publisher.qos_profile, o.qos_profile) for o in others)
                if publisher.get_subscription_count() < max(able, names.count(name)):
                    return False
        return True

    def hear(self, published: Iterable[str]) -> bool:
        """Whether the subscriptions are matched with these publications."""
        names = list(published)
        return all(
            subscription.get_publisher_count() >= names.count(name)
            for name, subscription in self.subscriptions.items()
        )

    def unheard(self) -> dict[str, str]:
        """For each topic with a publisher that QoS keeps silent: what is wrong, and the remedy."""
        found = {}
        for name, subscription in self.subscriptions.items():
            for other in self._node.get_publishers_info_by_topic(name):
                if shortfall := _shortfall(other.qos_profile, subscription.qos_profile):
                    policy, value = shortfall
                    found[name] = (
                        f"{name} has a publisher whose {policy} is {value}, which this "
                        "subscription never hears. Change the publisher, or set the parameter "
                        f"qos_overrides.{name}.subscription.{policy} to {value}"
                    )
        return found

    @staticmethod
    def _create(create: Callable[..., Any], topic: Topic, **arguments: Any) -> Any:
        kinds = QoSPolicyKind.HISTORY, QoSPolicyKind.DEPTH, QoSPolicyKind.RELIABILITY
        options = QoSOverridingOptions((*kinds, QoSPolicyKind.DURABILITY))
        message_class = message_type(topic)
        try:
            return create(message_class, topic.name, qos_overriding_options=options, **arguments)
        except Exception as error:  # rclpy's errors for a bad override share no base.
            raise NodeError(f"the topic {topic.name} cannot be opened: {error}") from error
