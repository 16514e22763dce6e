# Whether a decision came with an escape. One goes out with each SafetyStatus, just before it.

# The stamp is the sample; frame_id names the inertial frame.
std_msgs/Header header

# That of the SafetyStatus.
uint64 sequence

# The decision is guaranteed, and a verified escape reaches from it to the end of the flight.
bool assured

# The start of that escape, in the coordinates of the fixes. Only a dozen decisions of a flight
# carry it. From times[k] to times[k + 1], in nanoseconds of mission time, the truth would stay
# within reaches[k] metres of the path that starts at positions[k] and velocities[k].
int64[] times
geometry_msgs/Point[] positions
geometry_msgs/Vector3[] velocities
float64[] reaches
