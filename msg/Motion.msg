# What a vehicle says of its motion, with each beacon.

std_msgs/Header header  # stamp: when it left, on the sender's clock
uint32 sender           # place in the platoon; the leader is 0
uint32 sequence         # that of the beacon
float64 command         # commanded acceleration u, m/s^2
float64 speed           # m/s
float64 acceleration    # m/s^2
float64 position        # m
