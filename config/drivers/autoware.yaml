# Autoware. The adapter stands between the trajectory follower, which keeps the steering, and the
# vehicle command gate: remap the gate's input/auto/control_cmd to /control/platoon/control_cmd.
# Autoware has no topic for the distance ahead, so publish /front_range or name your own.
format_version: 1
base: car.yaml
namespace: /

speed:
  topic: vehicle/status/velocity_status
  type: autoware_vehicle_msgs/msg/VelocityReport
  field: longitudinal_velocity
takeover:
  - topic: vehicle/status/control_mode
    type: autoware_vehicle_msgs/msg/ControlModeReport
    field: mode
    values: [0, 2, 4, 5, 6]  # all but AUTONOMOUS and AUTONOMOUS_VELOCITY_ONLY
command:
  topic: control/platoon/control_cmd
  type: autoware_control_msgs/msg/Control
  speed_field: longitudinal.velocity
  acceleration_field: longitudinal.acceleration
  constants:
    - {field: longitudinal.is_defined_acceleration, value: true}
    - {field: longitudinal.is_defined_jerk, value: false}
    - {field: longitudinal.jerk, value: 0}
  steering_topic: control/trajectory_follower/control_cmd
