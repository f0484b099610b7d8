# A full-size car behind standard messages, and the base of the other full-size presets.
# The lag, delay, limits and sensors are placeholders: measure yours, and tune gains for them.
format_version: 1

speed:
  topic: odom
  type: nav_msgs/msg/Odometry
  field: twist.twist.linear.x
range:
  topic: front_range
  type: sensor_msgs/msg/Range
  noise: 0.1
  smoothing: 0.15
command:
  topic: cmd_accel
  type: geometry_msgs/msg/AccelStamped
  acceleration_field: accel.linear.x
  stay_stopped: true

controller: {kp: 0.5, kd: 1.3, time_gap: 1.2, standstill_gap: 4.0}
vehicle: {tau: 0.2, actuator_delay: 0.15, length: 4.5, max_acceleration: 3.0, max_braking: 6.0}
sensor: {period: 0.05, speed_noise: 0.02}
supervisor:
  sensor_timeout: 0.6
  stop_speed: 0.3
  # True of a platoon of like cars. Behind anything else, write what that vehicle can do.
  predecessor_braking: 6.0
