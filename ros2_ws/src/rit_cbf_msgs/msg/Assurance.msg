# Whether a decision came with an escape. One goes out with each SafetyStatus, just before it.

# The stamp is the sample; frame_id names the inertial frame.
std_msgs/Header header

# That of the SafetyStatus.
uint64 sequence

# The decision is guaranteed, and a verified escape reaches from it to the end of the flight.
bool assured

# The start of that escape, cell after cell. Only a dozen decisions of a flight carry it.
EscapeCell[] escape
