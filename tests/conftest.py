import pytest


@pytest.fixture(autouse=True)
def loud_search(request, monkeypatch):
    """In flight a search that raises is left out. In a test it is a failure, unless it is meant."""
    if not request.node.get_closest_marker("faulty_search"):
        monkeypatch.setattr("rit_cbf.controller.Controller._search_failed", _raise)


def _raise(controller, error):
    raise error
