# Made by: platoon-cacc certify --kp 0.2 --kd 0.7 --control-period 0.01
/**:
  ros__parameters:
    format_version: 1
    kp: 0.2
    kd: 0.7
    time_gap: 0.7
    control_period: 0.01
    beacon_period: 0.05
    tau: 0.1
    certificate:
      time_gap: 0.7
      tau: 0.1
      beacon_period: 0.05
      epsilon: 0.01
      actuator_delay: 0.0
      link_delay: 0.0
      control_period: 0.01
      kp: 0.2
      kd: 0.7
      method: exact
      max_dropouts: 5
      broken_at: 6
      digest: sha256-d9e0f51a8cd12cdf
    proof:
      storage: [0.38950115021186277, 0.2580804351271115, -0.04848169143359627, 0.022092366394424398,
        -0.1549491548935779, 0.12685135028856587, 3.6081063349126183, -0.22698467189501212, 0.3801761808434062,
        -2.653905531102769, 0.8937685719360267, 0.07783840865370824, -0.012679378142133286, 0.0969616220011686,
        -0.10766476603027438, 0.04458825846082324, -0.2932152430378455, 0.08483838321519424, 2.031840691431308,
        -0.6015488064547729, 0.6521096709656397]
      attack: [6.0]
