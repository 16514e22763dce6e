"""The search for escapes, and when to look for one. Nothing here is trusted."""
