# An operator's change of guidance. The controller publishes one for each service call that it takes.

# The stamp is when it was given. It counts from the next decision.
std_msgs/Header header

# The new goal, in metres from the target, in the axes of guidance.goal. It counts only if has_goal.
bool has_goal
geometry_msgs/Point goal

# The name of the new guidance law. Empty keeps the law.
string law

# True: guidance is not asked until an order without this comes.
bool abort
