# All that is needed to make this controller again. Published, latched, before its first decision.

# The resolved scenario, as YAML.
string scenario

Origin origin

# lockstep, wall or external.
string clock

# True unless the controller knew that no other had sent commands in this flight.
bool restarted
