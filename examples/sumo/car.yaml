# The SUMO cars of this example. They speak the `car` preset's messages.
format_version: 1
base: car

range: {noise: 0.05, smoothing: 0.1}
vehicle: {tau: 0.2, actuator_delay: 0.05}
controller: {time_gap: 1.0}
