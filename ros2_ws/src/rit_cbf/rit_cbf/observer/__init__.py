"""What is known of the truth: fixes, the ledger of commands, and a track from each fix."""

from rit_cbf.observer.firings import Firing
from rit_cbf.observer.tracks import Observer, Track

__all__ = ["Firing", "Observer", "Track"]
