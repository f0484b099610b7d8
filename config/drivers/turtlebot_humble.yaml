# TurtleBot3 on Humble, where cmd_vel is a Twist. It drives straight unless you name a
# command.steering_topic.
format_version: 1
base: small_car.yaml
namespace: /

range:
  topic: scan
  type: sensor_msgs/msg/LaserScan
  offset: 0.1  # from the scanner to the front; measure yours
  min_range: 0.12
  max_range: 3.0
  width: 0.25
  noise: 0.01
  smoothing: 0.5
command:
  max_speed: 0.22
  dead_man: true  # its driver keeps the last command for ever

controller: {kp: 0.8, kd: 1.2, time_gap: 1.6, standstill_gap: 0.25}
vehicle: {length: 0.14, max_acceleration: 0.5, max_braking: 1.0}
sensor: {period: 0.2, speed_noise: 0.002}
supervisor:
  sensor_timeout: 1.6  # the scanner turns five times a second
  stop_speed: 0.025
  approach_speed: 0.08
  comfort_acceleration: 0.15
  stop_braking: 0.3
  hold_braking: 0.2
  predecessor_braking: 1.0
