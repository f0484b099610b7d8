format_version: 1
description: A little of everything that format 1 can say
vehicles: 3
duration: 2
seed: 3
gains: gains.yaml
supervisor: {trusted_dropouts: 4, set_speed: 30}
sensor: {period: 0.02, gap_noise: 0.01}
leader:
  initial_speed: 15
  commands: [{start: 0.2, end: 1.2, acceleration: -2}]
link: {model: bursts, dropouts: 3, blackouts: [{start: 1.0, end: 1.5}]}
overrides:
  2: {vehicle: {length: 9}, start: {gap: 14}}
