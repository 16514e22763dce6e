"""What carries out a command."""
