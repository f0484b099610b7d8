# The gains file's certificate is not for these vehicles. `certify mixed_fleet` tries each link.
format_version: 1
description: "Cars, a van and a lorry, with noisy 20 Hz sensors and a bursty link"
vehicles: 6
duration: 50
gains: delayed
vehicle:
  actuator_delay: 0.1
sensor:
  period: 0.05
  latency: 0.03
  speed_noise: 0.02
  acceleration_noise: 0.05
  gap_noise: 0.1
  gap_rate_noise: 0.05
link:
  model: gilbert_elliott
  good_to_bad: 0.05
  bad_to_good: 0.6
  delay: 0.02
  jitter: 0.01
leader:
  initial_speed: 18
  commands:
    - {start: 5, end: 11, acceleration: 1}
    - {start: 25, end: 29, acceleration: -2.5}
overrides:
  2:  # the van
    vehicle: {tau: 0.2, actuator_delay: 0.15, length: 6, max_acceleration: 2.5, max_braking: 8}
    controller: {time_gap: 1.0}
  4:  # the lorry
    vehicle: {tau: 0.4, actuator_delay: 0.2, length: 16, max_acceleration: 1.2, max_braking: 6}
    controller: {kp: 0.3, kd: 1.0, time_gap: 2.0, standstill_gap: 3}
