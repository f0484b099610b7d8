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
  - topic: control/current_gate_mode
    type: tier4_control_msgs/msg/GateMode
    field: data
    values: [1]  # EXTERNAL
  - topic: control/command/emergency_cmd  # an external or a system emergency
    type: tier4_vehicle_msgs/msg/VehicleEmergencyStamped
    field: emergency
    values: [true]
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
  max_speed: 25.0

# At 25 m/s the gate's default limits are 4.5 m/s² and 4.5 m/s³, in an emergency too. Reaching
# full braking at that jerk costs 0.5 s, which is in this delay.
vehicle: {actuator_delay: 0.65, max_acceleration: 2.0, max_braking: 4.5}
controller: {kp: 0.2, kd: 0.7, time_gap: 2.0}
supervisor: {max_jerk: 4.5, predecessor_braking: 4.5}
