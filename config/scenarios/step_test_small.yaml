format_version: 1
description: "Steps for identify, for a 1/10 leader: 0.4 to 1.9 m/s, braking at up to 1.5 m/s², 13 m"
vehicles: 2
duration: 10
controller: {time_gap: 2.0}
link: {dropouts: 0}
leader:
  initial_speed: 0.7
  commands:
    - {start: 0.5, end: 2, acceleration: 0.6}
    - {start: 2, end: 3.5, acceleration: -0.6}
    # Quick turns tell the dead time from the lag.
    - {start: 4, end: 4.6, acceleration: 1.2}
    - {start: 4.6, end: 5.2, acceleration: -1.2}
    - {start: 5.2, end: 5.8, acceleration: 1.2}
    - {start: 5.8, end: 6.4, acceleration: -1.2}
    - {start: 6.4, end: 7.4, acceleration: 1.2}
    - {start: 8, end: 9, acceleration: -1.5}
