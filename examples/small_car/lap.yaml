format_version: 1
description: "For a 1/10 leader: reach 1.5 m/s, slow to 0.7 m/s, recover, then brake hard to a stop"
duration: 15
leader:
  initial_speed: 1.5
  commands:
    - {start: 6, end: 7, acceleration: -0.8}
    - {start: 8, end: 9, acceleration: 0.8}
    - {start: 13, acceleration: -3}
