"""Where each error falls within its bound, and which faults strike."""
