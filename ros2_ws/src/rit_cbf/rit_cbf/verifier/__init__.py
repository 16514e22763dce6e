"""The conditions under which a command is safe. Nothing else may certify."""
