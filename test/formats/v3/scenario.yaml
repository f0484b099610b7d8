format_version: 3
description: What format 3 adds
vehicles: 3
duration: 2
grades: [{position: -20, grade: 0.02}, {position: 30, grade: -0.05}]
sensor:
  gap_noise: 0.2
  gap_noise_time: 2.6
  min_range: 1
  acceleration_bias: -0.2
  misses: [{start: 0.5, end: 0.8}]
  miss_rate: 0.3
  miss_duration: 1
  false_target_rate: 0.2
  false_target_duration: 0.15
  jump_rate: 1.1
  jump_size: 0.4
  jump_duration: 5
overrides:
  2:
    supervisor: {max_descent: 0.08, response_margin: 0.2}
    sensor: {misses: [], false_targets: [{start: 1, end: 1.1, gap: 10, speed: 3}]}
