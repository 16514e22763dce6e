# A Measurement whose error also lies in an ellipsoid.

# The stamp is the instant at which the state holds; frame_id names the inertial frame.
std_msgs/Header header

# Position, in metres, and velocity, in metres per second, in the inertial frame. With
# station.relative, each is the chaser's less the real target's.
geometry_msgs/Point position
geometry_msgs/Vector3 velocity

# Radii, in metres and metres per second, of the balls about them that hold the truth. Any frame.
float64 position_bound
float64 velocity_bound

# When the next measurement is due, on the clock of the stamp.
builtin_interfaces/Time next_measurement_time

# Q, row by row, over (position, velocity) in inertial axes and SI units. The error is Q^(1/2) s
# for some s of length at most 1. It is a bound: a covariance times the square of the sigmas.
float64[36] shape
