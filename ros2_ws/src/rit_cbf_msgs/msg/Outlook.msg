# How far a decision's escape reaches, and what a filter that only watches would have sent.
# One goes out with each SafetyStatus, just before it.

# The value of assured_until and time_left for an escape that ends in a hold that can go on.
int64 FOREVER=9223372036854775807

# The stamp is the sample; frame_id names the inertial frame.
std_msgs/Header header

# That of the SafetyStatus.
uint64 sequence

# The mission time that the escape in hand reaches, and how long that is after this sample, both in
# nanoseconds. They count only if has_assured_until.
bool has_assured_until
int64 assured_until
int64 time_left

# With filter.watch: the command that the filter would have sent for the status's execution_time.
# Inertial frame; metres per second for an impulse, metres per second squared for thrust. It counts
# only if has_advice.
bool has_advice
geometry_msgs/Vector3 advice
