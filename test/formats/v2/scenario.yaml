format_version: 2
description: What format 2 adds
vehicles: 3
duration: 2
grade: 0.03
car: car.yaml
controller: {kp: 0.2, kd: 0.9, time_gap: 1.2, match_tau: 0.4, match_delay: 0.25}
assumed: {tau: 0.3}
vehicle: {drag: 0.0003}
sensor: {speed_latency: 0.02, closing_speed_lag: 0.1}
cut_ins:
  - {vehicle: 1, start: 1, gap: 90, speed: 5, cut_out: true, commands: [{start: 1, acceleration: -1}]}
overrides:
  2:
    controller: {law: path, spacing: 6}
    link: {false_beacons: [{start: 0.5, end: 1.5, kind: ramp, value: 0.05, limit: 1}]}
