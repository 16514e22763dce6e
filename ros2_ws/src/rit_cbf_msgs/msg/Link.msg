# One topic between two nodes of a flight.

# The other node, as in Presence.instance.
string instance

# The full name of the topic.
string topic

# How often the publisher has been made anew.
uint32 generation
