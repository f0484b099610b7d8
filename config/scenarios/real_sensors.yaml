# The rates of misses and jumps, and the range error, are those of public radar logs.
format_version: 3
description: "Realistic cars whose radars miss, jump and drift, behind a gentle leader"
vehicles: 6
duration: 120
seed: 1
gains: realistic
controller: {standstill_gap: 3}  # 2 m would leave no room for this range error
vehicle: {tau: 0.3, actuator_delay: 0.2}
sensor:
  period: 0.05
  latency: 0.1
  gap_noise: 0.21
  gap_noise_time: 2.6  # a correlation of 0.68 after 1 s
  gap_rate_noise: 0.15
  miss_rate: 0.3
  miss_duration: 1.65
  jump_rate: 1.1
  jump_size: 0.5
leader:
  initial_speed: 22
  commands:
    - {start: 10, end: 16, acceleration: 0.5}
    - {start: 45, end: 50, acceleration: -1}
    - {start: 80, end: 88, acceleration: 0.5}
link: {dropouts: 0, delay: 0.02}
