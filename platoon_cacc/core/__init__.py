"""Control law, supervisor, vehicle and link models: no clock, no I/O, no ROS."""
