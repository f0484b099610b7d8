# What the controller asks of the vehicle, once per control period.

std_msgs/Header header
bool engaged          # false: the vehicle must not follow this command
float64 acceleration  # m/s^2
