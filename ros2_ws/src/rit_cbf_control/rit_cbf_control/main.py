"""The controller's executable."""

import sys

from rit_cbf_ros.process import run_node


def main() -> int:
    """Run the controller node."""
    return run_node("rit_cbf_control.node", "ControllerNode")


if __name__ == "__main__":
    sys.exit(main())
