format_version: 1
description: "Steps for identify, for a slow robot: 0.08 to 0.2 m/s, braking at up to 0.3 m/s², 2.5 m"
vehicles: 2
duration: 20
controller: {time_gap: 2.0}
supervisor: {stop_speed: 0.005}
link: {dropouts: 0}
leader:
  initial_speed: 0.08
  commands:
    - {start: 3, end: 4, acceleration: 0.1}
    - {start: 5, end: 6, acceleration: -0.1}
    - {start: 7, end: 7.4, acceleration: 0.3}
    - {start: 8.5, end: 8.9, acceleration: -0.3}
    - {start: 10, end: 10.4, acceleration: 0.3}
    - {start: 11.5, end: 11.9, acceleration: -0.3}
    # Quick turns tell the dead time from the lag.
    - {start: 13, end: 13.6, acceleration: 0.2}
    - {start: 13.6, end: 14.2, acceleration: -0.2}
    - {start: 14.2, end: 14.8, acceleration: 0.2}
    - {start: 14.8, end: 15.4, acceleration: -0.2}
    - {start: 16.5, end: 16.9, acceleration: 0.3}
    - {start: 18, end: 18.4, acceleration: -0.3}
