# Ties mission time to the clock. Whoever flies the plant publishes it once, latched.

# The reading of the clock at mission time zero. Every stamp is this plus mission time.
builtin_interfaces/Time stamp

# Seconds of mission time per second of the clock.
float64 time_scale 1.0
