"""Run folders, bags and reports, and the nodes that record them."""
