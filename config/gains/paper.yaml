# Made by: platoon-cacc tune --method paper
/**:
  ros__parameters:
    format_version: 1
    kp: 0.82599
    kd: 2.60418
    time_gap: 0.7
    beacon_period: 0.05
    tau: 0.1
    certificate:
      time_gap: 0.7
      tau: 0.1
      beacon_period: 0.05
      epsilon: 0.01
      actuator_delay: 0.0
      link_delay: 0.0
      control_period: 0.0
      kp: 0.82599
      kd: 2.60418
      method: paper
      max_dropouts: 5
      digest: sha256-8b15a0e586061f34
    proof:
      p1: [3.3047317789121653, 1.3690328478001463, 0.1307257207655449, 0.04987781406285442, 3.8605484684648763,
        0.35759695241767964, 0.9954769766354653, 0.07956905809637134, 0.1024309790626517, 0.7061044158297599]
      p2: [2.770777590477863]
      delta: [8.140510254728376]
