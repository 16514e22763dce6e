# The actuator's report on one command.

# The stamp is when the command was applied, or was to be; frame_id names the inertial frame.
std_msgs/Header header

# The id of the command.
int64 id

# What the actuator set out to apply, in the inertial frame: metres per second for an impulse,
# metres per second squared for thrust. The thruster's own error comes on top.
geometry_msgs/Vector3 vector

# False if the command was refused or came late.
bool executed

# Why it was not executed.
string reason
