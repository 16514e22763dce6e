# The controller's decision at one sample.

# The stamp is the sample; frame_id names the inertial frame.
std_msgs/Header header

# Counts this controller's decisions, from 0.
uint64 sequence

# Whether the guarantee holds at this sample.
bool guaranteed

# certified, uncertified or unfiltered.
string status

# wait (no command is allowed now), coast, pass (guidance unchanged) or correct.
string action

# All that void the guarantee now.
Lapse[] lapses

# What was refused or noticed since the decision before.
string[] warnings

# The constraints, and how far each robust barrier is proved to stay below zero, in the unit of
# the constraint (metres, or metres per second for a speed limit). Infinite outside a time window,
# NaN where nothing is known.
string[] constraints
float64[] margins

# The constraint, or the limit, that changed or failed the command.
string binding

# The instant that nominal and command are for: one input delay after the sample.
builtin_interfaces/Time execution_time

# What guidance asked for, and what was decided. Inertial frame; metres per second for an impulse,
# metres per second squared for thrust. command and command_id count only if has_command.
geometry_msgs/Vector3 nominal
bool has_command
int64 command_id
geometry_msgs/Vector3 command

# True if the command was ready only after its execution time, and so was not sent.
bool withheld

# estimate counts only if has_estimate.
bool has_estimate
Estimate estimate

# The dwell timer (negative once it has run out) and the time to the next measurement,
# in nanoseconds.
int64 dwell_remaining
int64 time_to_measurement

# The delta-v used so far, in metres per second.
float64 delta_v

# Wall-clock seconds spent in the controller, and from the moment when the clock reached the sample
# to the sending of the command. The second includes the wait for that sample's inputs.
float64 compute_time
float64 latency

# Samples so far that were decided after their execution time, or skipped.
uint64 missed_deadlines

# The messages that the controller took in since the decision before, in that order.
InputId[] inputs
