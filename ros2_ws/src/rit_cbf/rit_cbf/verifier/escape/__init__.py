"""Escapes: policies that are proved safe to the end of the flight (docs/escapes.md)."""
