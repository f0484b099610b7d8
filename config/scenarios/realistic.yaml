format_version: 2
description: "Realistic cars behind a leader that brakes, with the link jammed"
vehicles: 11
duration: 90
gains: realistic
vehicle: {tau: 0.3, actuator_delay: 0.2}
sensor: {period: 0.05, latency: 0.1, gap_noise: 0.2, gap_rate_noise: 0.15}
leader:
  initial_speed: 20
  commands:
    - {start: 5, end: 10, acceleration: 1}
    - {start: 25, end: 28, acceleration: -2.5}
    - {start: 35, end: 41, acceleration: 1}
link:
  dropouts: 5
  delay: 0.02
  blackouts:
    - {start: 24, end: 49}
