format_version: 2
description: "The leader changes lane, and reveals a stopped car 110 m ahead"
vehicles: 6
duration: 40
gains: realistic
sensor: {gap_noise: 0.2, gap_rate_noise: 0.15}
leader:
  initial_speed: 22
  commands: []
cut_ins:
  - {vehicle: 1, start: 5, gap: 110, speed: 0, cut_out: true}
