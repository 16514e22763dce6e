# Lockstep: the plant has reached a sample, and waits for the decision.

# The sample.
builtin_interfaces/Time stamp

# Counts the ticks, from 0. The answer is the SafetyStatus with this number.
uint64 sequence

# What the plant published since the tick before. The controller waits for all, in this order.
InputId[] inputs
