# The observer's state, after the stamp's measurement and before its impulse.

# The stamp is the sample; frame_id names the inertial frame.
std_msgs/Header header

# Position, in metres, in the inertial frame.
geometry_msgs/Point position

# Velocity, in metres per second, in the inertial frame.
geometry_msgs/Vector3 velocity

# Radius, in metres, of the ball about the position that holds the true one. Any frame.
float64 position_bound

# Radius, in metres per second, of the ball about the velocity that holds the true one. Any frame.
float64 velocity_bound
