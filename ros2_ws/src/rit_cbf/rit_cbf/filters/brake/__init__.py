"""The search for a brake, and for the commands that it admits (docs/braking.md)."""
