"""What is known of the truth: fixes, the ledger of commands, and a track from each fix."""

from rit_cbf.observer.tracks import Firing, Observer, Track

__all__ = ["Firing", "Observer", "Track"]
