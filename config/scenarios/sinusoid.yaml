format_version: 1
description: "The leader's speed swings by 3 m/s every 10 s"
duration: 60
leader:
  initial_speed: 20
  sine_amplitude: 1
  sine_period: 10
