# A 1/10 car with nothing but odometry, a 10 Hz range sensor and a speed command.
# The lag, delay, limits and sensors are placeholders: measure yours, and tune gains for them.
format_version: 1

speed:
  topic: odom
  type: nav_msgs/msg/Odometry
  field: twist.twist.linear.x
  smoothing: 0.1
range:
  topic: front_range
  type: sensor_msgs/msg/Range
  noise: 0.02
  smoothing: 0.3
command:
  topic: cmd_vel
  type: geometry_msgs/msg/Twist
  speed_field: linear.x
  max_speed: 3.0
  stop_on_disengage: true
  stay_stopped: true

controller: {kp: 1.0, kd: 1.4, time_gap: 1.2, standstill_gap: 0.5}
vehicle: {tau: 0.15, actuator_delay: 0.05, length: 0.55, max_acceleration: 2.0, max_braking: 3.0}
sensor: {period: 0.1, speed_noise: 0.005}
supervisor:
  sensor_timeout: 0.9
  stop_speed: 0.08
  approach_speed: 0.4
  comfort_acceleration: 0.8
  stop_braking: 1.0
  hold_braking: 0.5
  time_gap_rate: 0.05
  # True of a platoon of like cars. Behind anything else, write what that vehicle can do.
  predecessor_braking: 3.0
