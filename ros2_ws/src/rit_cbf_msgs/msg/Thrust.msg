# An acceleration to hold from a stated instant. One that arrives after it must be refused.
# With no command for a sample, the thrusters are off.

# The stamp is the execution time; frame_id names the inertial frame.
std_msgs/Header header

# Names the command in its report. An id that comes twice is applied once.
int64 id

# In metres per second squared, in the inertial frame.
geometry_msgs/Vector3 acceleration

# How long to hold it: one sample period.
builtin_interfaces/Duration hold

# certified, uncertified (the least violation that was found) or unfiltered.
string status
