"""The ``rit-cbf`` command."""
