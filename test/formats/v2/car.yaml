format_version: 1
vehicle: {tau: 0.35, actuator_delay: 0.2, gain: 0.9}
sensor: {period: 0.05, latency: 0.1, gap_noise: 0.2}
ranges: {tau: [0.3, 0.4], actuator_delay: [0.15, 0.25]}
