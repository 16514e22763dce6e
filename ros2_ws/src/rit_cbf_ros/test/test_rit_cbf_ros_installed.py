"""For `colcon test`: the package works as installed. The whole suite is in tests/."""

from rit_cbf_ros import topics
from rit_cbf_ros.endpoints import message_type


def test_each_of_our_topics_has_its_type_built_and_its_definition_installed():
    every = [each for each in vars(topics).values() if isinstance(each, topics.Topic)]
    own = [topic for topic in every if topic.type_name.startswith("rit_cbf_msgs/")]
    assert own
    for topic in own:
        assert (topics.MESSAGE_SOURCES / "msg" / f"{message_type(topic).__name__}.msg").is_file()
