"""The terms of the controller's model, each one class in one file."""
