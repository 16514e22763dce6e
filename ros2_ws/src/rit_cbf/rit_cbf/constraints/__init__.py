"""Shapes, where they are, and their bounds over a tube."""
