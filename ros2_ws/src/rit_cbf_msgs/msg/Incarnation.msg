# Tells apart the controllers of one flight. Published, latched, with each Flight.

# The id of each of this controller's commands is this times 2^32, plus a number that never repeats.
uint32 number

# The release of rit-cbf that decides.
string release
