# Names one message on an input topic of the controller.

# measurement, execution or guidance.
string topic

# The stamp of the message.
builtin_interfaces/Time stamp

# CRC-32 of its content, which tells apart messages with one stamp.
uint32 checksum
