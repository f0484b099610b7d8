format_version: 1
description: "A slower stranger pulls in ahead of the third follower, and leaves 20 s later"
vehicles: 6
duration: 55
leader:
  initial_speed: 25
  commands: []
cut_ins:
  - {vehicle: 3, start: 5, end: 25, gap: 9, speed_difference: -1}
