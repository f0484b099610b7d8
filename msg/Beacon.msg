# What a vehicle tells the one behind it, once per beacon period.

std_msgs/Header header  # stamp: when it left, on the sender's clock
uint32 sender           # place in the platoon; the leader is 0
uint32 sequence         # 1, 2, 3, ...
float64 command         # commanded acceleration u, m/s^2
