"""The plant's executable."""

import sys

from rit_cbf_ros.process import run_node


def main() -> int:
    """Run the plant node."""
    return run_node("orbit_sim.node", "PlantNode")


if __name__ == "__main__":
    sys.exit(main())
