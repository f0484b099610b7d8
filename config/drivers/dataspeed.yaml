# Dataspeed DBW2 (ds_dbw_can), through its longitudinal controller, which takes -6 to 3 m/s².
# Steering has a topic of its own, which the adapter leaves alone.
# The kit has no topic for the distance ahead, so publish front_range or name your own.
format_version: 1
base: car.yaml
namespace: /vehicle

speed: {topic: ulc/report, type: ds_dbw_msgs/msg/UlcReport, field: vel_meas}
acceleration: {topic: ulc/report, type: ds_dbw_msgs/msg/UlcReport, field: accel_meas}
takeover:
  - {topic: ulc/report, type: ds_dbw_msgs/msg/UlcReport, field: override_active, values: [true]}
  - {topic: ulc/report, type: ds_dbw_msgs/msg/UlcReport, field: override_latched, values: [true]}
  - {topic: ulc/report, type: ds_dbw_msgs/msg/UlcReport, field: preempted, values: [true]}
  # The kit also reports a time-out for as long as nobody commands it.
  - {topic: ulc/report, type: ds_dbw_msgs/msg/UlcReport, field: timeout, values: [true], after: 0.5}
  - {topic: dbw_enabled, type: std_msgs/msg/Bool, field: data, values: [false]}
command:
  topic: ulc/cmd
  type: ds_dbw_msgs/msg/UlcCmd
  acceleration_field: cmd
  constants:
    - {field: cmd_type, value: 2}  # CMD_ACCEL
    - {field: enable, value: true}
    # The kit's largest jerk limits. Its default ones would slow emergency braking.
    - {field: limit_jerk_throttle, value: 25.5}
    - {field: limit_jerk_brake, value: 25.5}
  period: 0.02  # the kit gives up after 0.1 s without a command

# Reaching 6 m/s² at 25.5 m/s³ costs about 0.12 s, which is in this delay.
vehicle: {actuator_delay: 0.25}
controller: {time_gap: 1.4}
