"""The nodes that watch a flight and write it down."""
