# What the nodes of one flight tell each other, so that no message is lost at the start,
# and lockstep never outruns a recorder.

# controller, plant, recorder or bag_recorder.
string role

# Tells apart two processes in one role.
string instance

# The full names of the topics that the node publishes, and subscribes to.
string[] publications
string[] subscriptions

# True once it is matched with each of its peers on every topic that they share.
bool connected

# For a recorder: the number of decisions that it has written.
uint64 recorded

# True when it leaves, with the cause if that is a failure.
bool stopped
string problem
