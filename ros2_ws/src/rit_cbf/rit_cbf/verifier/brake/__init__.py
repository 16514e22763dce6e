"""The proof of the escape that brakes to rest and stays there (docs/braking.md)."""
