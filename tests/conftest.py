"""Keeps the tests that start ROS 2 nodes on one worker."""

import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # Fast DDS shares its shared-memory ports between domains, and graphs that start and are killed
    # side by side can leave each other unheard.
    for item in items:
        if item.get_closest_marker("ros"):
            item.add_marker(pytest.mark.xdist_group("ros"))
