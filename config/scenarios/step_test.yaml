format_version: 1
description: "Steps for identify, for a full-size leader: 6 to 18 m/s, braking at up to 4 m/s², 450 m"
vehicles: 2
duration: 36
controller: {time_gap: 2.0}
link: {dropouts: 0}
leader:
  initial_speed: 10
  commands:
    - {start: 2, end: 5, acceleration: 1}
    - {start: 5, end: 8, acceleration: -1}
    - {start: 10, end: 13, acceleration: 2}
    - {start: 15, end: 18, acceleration: -2}
    # Quick turns tell the dead time from the lag.
    - {start: 20, end: 21, acceleration: 2}
    - {start: 21, end: 22, acceleration: -2}
    - {start: 22, end: 23, acceleration: 2}
    - {start: 23, end: 24, acceleration: -2}
    - {start: 25, end: 29, acceleration: 2}
    - {start: 31, end: 34, acceleration: -4}
