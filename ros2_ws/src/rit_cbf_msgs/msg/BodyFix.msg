# A fix of the target, or of a zone. Until the next is due, the real body stays within both bounds
# of the model's path from this state.

# The stamp is the instant at which the state holds; frame_id names the inertial frame.
std_msgs/Header header

# target, or the name of a constraint.
string body

# Position, in metres, in the inertial frame.
geometry_msgs/Point position

# Velocity, in metres per second, in the inertial frame.
geometry_msgs/Vector3 velocity

# Radius, in metres, of the ball about the path's position that holds the true one. Any frame.
float64 position_bound

# The same for the velocity, in metres per second.
float64 velocity_bound

# When the next fix of this body is due, on the clock of the stamp.
builtin_interfaces/Time next_measurement_time
