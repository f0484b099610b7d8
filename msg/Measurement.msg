# What a vehicle's own sensors measure.

std_msgs/Header header  # stamp: when it was published
float64 age             # how old the oldest value in it was by then, s
float64 speed           # m/s
float64 acceleration    # m/s^2
bool has_target         # false if nothing is ahead; gap and gap_rate then mean nothing
float64 gap             # bumper to bumper, m
float64 gap_rate        # m/s, positive when the gap opens
