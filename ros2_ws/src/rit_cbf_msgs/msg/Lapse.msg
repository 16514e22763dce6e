# A loss of the guarantee.

# When it began.
builtin_interfaces/Time since

# A fixed name, such as measurement_overdue.
string reason

# The same for a person to read.
string detail
