"""The error that the command line reports without a traceback."""


class InputError(Exception):
    """Bad input or set-up. The message names the cause and the remedy; the exit status is 2."""
