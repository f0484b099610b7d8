format_version: 1
description: "The leader slows from 20 to 14 m/s, recovers, and then brakes hard to a stop"
duration: 19
leader:
  initial_speed: 20
  commands:
    - {start: 3, end: 5, acceleration: -3}
    - {start: 6, end: 9, acceleration: 2}
    - {start: 14, acceleration: -6}
