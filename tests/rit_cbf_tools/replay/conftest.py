import pytest

from rit_cbf_tools.cli import main


@pytest.fixture
def replay(capsys):
    """Runs `rit-cbf replay`, and gives its exit status and all that it printed."""

    def run(*words):
        capsys.readouterr()
        status = main(["replay", *map(str, words)])
        return status, "".join(capsys.readouterr())

    return run
