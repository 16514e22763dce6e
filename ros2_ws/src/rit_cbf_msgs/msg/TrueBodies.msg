# The simulator's real target and zones, where they do not follow the model from mission time zero.

# The stamp is the sample; frame_id names the inertial frame.
std_msgs/Header header

# target, or the name of a constraint.
string[] names

# In the order of the names: metres and metres per second, in the inertial frame.
geometry_msgs/Point[] positions
geometry_msgs/Vector3[] velocities
