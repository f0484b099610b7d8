format_version: 1
description: "Town traffic with two full stops, and random bursts of loss"
vehicles: 8
leader:
  times:  [0, 2, 10, 18, 25, 45, 51, 58, 62, 85]
  speeds: [0, 0, 12, 12,  0,  0,  8,  8,  0,  0]
link:
  model: bursts
  dropouts: 5
