# Try it with --plain as well: the law alone holds the last beacon, and every follower collides.
format_version: 1
description: "The link is jammed for good, then the leader brakes from 100 km/h to a stop"
vehicles: 8
duration: 25
leader:
  initial_speed: 27.78
  commands:
    - {start: 5, end: 8.47, acceleration: -8}
    - {start: 8.47, end: 8.48, acceleration: -2}  # the last 0.02 m/s
link:
  dropouts: 0
  blackouts:
    - {start: 4.9}
