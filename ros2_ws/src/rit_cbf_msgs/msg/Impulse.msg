# An impulse to apply at a stated instant. One that arrives after it must be refused.

# The stamp is the execution time; frame_id names the inertial frame.
std_msgs/Header header

# Names the command in its report. An id that comes twice is applied once.
int64 id

# The change of velocity, in metres per second, in the inertial frame.
geometry_msgs/Vector3 delta_v

# certified, uncertified (the least violation that was found) or unfiltered.
string status
