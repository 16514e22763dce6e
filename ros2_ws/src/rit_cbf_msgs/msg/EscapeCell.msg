# A stretch of an escape.

# Nanoseconds of mission time.
int64 start
int64 end

# The reference at the start, in the coordinates of the fixes: metres and metres per second.
geometry_msgs/Point position
geometry_msgs/Vector3 velocity

# Until the end, the truth would stay within so many metres of the reference's path.
float64 reach
