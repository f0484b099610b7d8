# CARLA's ROS bridge with carla_ackermann_control. Launch with use_sim_time:=true, and set that
# node's min_accel to 0: below min_accel it follows the speed instead of the acceleration.
# The bridge has no topic for the distance ahead, so publish front_range or name your own.
format_version: 1
base: car.yaml
namespace: /carla/ego_vehicle

speed:
  topic: odometry
takeover:
  - topic: vehicle_control_manual_override
    type: std_msgs/msg/Bool
    field: data
    values: [true]
    latched: true
  - {topic: enable_autopilot, type: std_msgs/msg/Bool, field: data, values: [true]}
command:
  topic: ackermann_cmd
  type: ackermann_msgs/msg/AckermannDrive
  # Here the acceleration is signed, and a speed of 0 brakes fully, so both are sent.
  speed_field: speed
  acceleration_field: acceleration
  steering_topic: steering_cmd
  period: 0.05  # the bridge's default step
