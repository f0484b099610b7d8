format_version: 1
description: "The reference run: the leader speeds up, then brakes, while beacons are dropped"
vehicles: 11
duration: 40
leader:
  initial_speed: 20
  commands:
    - {start: 5, end: 10, acceleration: 2}
    - {start: 20, end: 23, acceleration: -4}
link:
  dropouts: 5
