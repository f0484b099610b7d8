# TurtleBot3 on Jazzy, where cmd_vel is a TwistStamped.
format_version: 1
base: turtlebot_humble.yaml

command:
  type: geometry_msgs/msg/TwistStamped
  speed_field: twist.linear.x
