# What a node has proved of its connections. Sent until every node is connected.

# As in Presence.
string role
string instance

# The node's full name.
string node

# True while it still waits for a peer, and so wants an answer.
bool waiting

# The others' publishers that it has heard.
Link[] heard

# The others' subscriptions that it has discovered, on topics where it may send no probe.
Link[] discovered
