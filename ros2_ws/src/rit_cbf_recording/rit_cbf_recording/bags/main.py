"""The bag recorder's executable."""

import sys

from rit_cbf_ros.process import run_node


def main() -> int:
    """Run the bag recorder node."""
    return run_node("rit_cbf_recording.bags.recorder", "BagRecorderNode")


if __name__ == "__main__":
    sys.exit(main())
