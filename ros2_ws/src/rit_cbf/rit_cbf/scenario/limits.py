"""How large a scenario may be (docs/scenarios.md). Beyond these it is refused at once."""

FILE_BYTES = 32 * 2**20
NESTING = 20
VALUES = 1_000_000
"""Keys and values in a YAML file, with each alias counted as all that it stands for."""
CONSTRAINTS = 10_000
FACES = 1_000
FAULTS = 1_000
CONTACTS = 100_000
EPHEMERIS_ROWS = 100_000
SAMPLES = 100_000_000
MAGNITUDE = 1e24
SECONDS = 4e9
"""Two such times still add up within the 64-bit nanoseconds of a ROS clock."""
TLE_AGE = 30 * 86400.0
STATE_ERROR = 10.0
"""The estimated error (m) of interpolation above which a state that nothing widens is refused."""
VELOCITY_ERROR = 0.1
CDM_LEAD = 14 * 86400.0
OPM_AGE = 3600.0
"""How far (s) the scenario's own dynamics, which are simple, may carry the state of an OPM."""
