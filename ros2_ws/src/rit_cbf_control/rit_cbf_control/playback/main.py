"""The player's executable."""

import sys

from rit_cbf_ros.process import run_node


def main() -> int:
    """Run the player node."""
    return run_node("rit_cbf_control.playback.player", "PlayerNode")


if __name__ == "__main__":
    sys.exit(main())
