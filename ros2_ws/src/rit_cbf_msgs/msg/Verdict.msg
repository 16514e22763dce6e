# The simulator's judgement of the truth. Published, latched, when its flight ends.

# The last sample that was flown.
builtin_interfaces/Time stamp

# Whether the truth kept every constraint.
bool safe

# False if the flight was cut short.
bool complete

# The whole verdict, with the closest approach to each constraint, as JSON in SI units.
string details
