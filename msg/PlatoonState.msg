# The simulator's ground truth, leader first. No controller listens to it.

std_msgs/Header header
float64 leader_command  # m/s^2
float64[] position      # front bumper, m; the leader starts at 0
float64[] speed         # m/s
float64[] acceleration  # m/s^2
float64[] gap           # to whatever is ahead, m; NaN for the leader
