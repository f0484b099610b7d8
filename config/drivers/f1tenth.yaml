# F1TENTH (f1tenth_stack). Have your steering node publish on /steering_drive instead of /drive.
format_version: 1
base: small_car.yaml
namespace: /

speed:
  scale: -1  # vesc_to_odom negates the speed; write 1 if yours does not
range:
  topic: scan
  type: sensor_msgs/msg/LaserScan
  offset: 0.15  # from the scanner to the front bumper; measure yours
  width: 0.4
  max_range: 8.0
  smoothing: 0.2
takeover:
  # The joystick outranks /drive, and publishes unless its autonomy button is held.
  - {topic: teleop, type: ackermann_msgs/msg/AckermannDriveStamped}
command:
  topic: drive
  type: ackermann_msgs/msg/AckermannDriveStamped
  speed_field: drive.speed
  # This acceleration is an unsigned limit, and 0 means none.
  constants: [{field: drive.acceleration, value: 0}]
  steering_topic: steering_drive

controller: {time_gap: 1.0}
sensor: {period: 0.025}
supervisor: {sensor_timeout: 0.6}
