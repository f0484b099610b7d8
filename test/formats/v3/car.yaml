format_version: 2
vehicle: {tau: 0.3, actuator_delay: 0.2, gain: 0.95}
sensor: {period: 0.1, latency: 0.1, speed_noise: 0.02}
ranges:
  tau: [0.25, 0.35]
  actuator_delay: [0.15, 0.25]
  gain: [0.9, 1.0]
