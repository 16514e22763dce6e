"""What `rit-cbf check` estimates about the real orbit, before anything flies."""
