# What the relay did with one beacon.

std_msgs/Header header  # stamp: the beacon's own
uint32 receiver         # the link is named after the vehicle that listens
uint32 sequence
bool delivered
float64 delay           # s until a delivered beacon reaches the receiver
