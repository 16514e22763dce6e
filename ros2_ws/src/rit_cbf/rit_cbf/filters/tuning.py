"""The numbers that the searches are tuned by. They decide fuel and time, and never safety."""

# How much a search may ask of the monitor. Work goes by counts, so that flights repeat.
FIRST_REVIEWS = 40  # For the first escape: enough for every kind of hold.
REVIEWS = 8  # For a later one. One try at a request takes half, and a lost escape twice as many.
SHORT_PLAN = 100  # Up to so many segments, a whole proof costs no more than a joined one.
WAITING_COST = 4  # A segment whose stages wait for fixes is proved about so many times over.
WHOLE_REVIEWS = 3  # A whole proof must fit so often into the allowance, or else the plan is joined.

# An escape that ends within the longer of these is replaced by one that reaches twice as far.
AHEAD_FIXES = 3  # So that there is a new fix for a second try.
AHEAD_SHARE = 1 / 8  # Of the flight, so that a long one is extended only a few times.
