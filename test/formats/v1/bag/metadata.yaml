rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 2000000000
  files:
  - duration:
      nanoseconds: 2000000000
    message_count: 827
    path: bag.mcap
    starting_time:
      nanoseconds_since_epoch: 0
  message_count: 827
  relative_file_paths:
  - bag.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 0
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 1
    topic_metadata:
      name: /platoon/settings
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 1\n  durability: 1\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: std_msgs/msg/String
      type_description_hash: 
        RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18
  - message_count: 201
    topic_metadata:
      name: /platoon/state
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 10\n  durability: 2\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: platoon_cacc/msg/PlatoonState
      type_description_hash: 
        RIHS01_e35275351d37ba16b4e176134c49255fd02f11532bc206d745aad05cc9f20fd2
  - message_count: 40
    topic_metadata:
      name: /vehicle_0/beacon
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 10\n  durability: 2\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: platoon_cacc/msg/Beacon
      type_description_hash: 
        RIHS01_b82fcdb1828c1cc02e542fa86299997910f8a72b9c9e7c7dc3b86c28aabc1bea
  - message_count: 201
    topic_metadata:
      name: /vehicle_1/status
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 10\n  durability: 2\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: platoon_cacc/msg/ControllerStatus
      type_description_hash: 
        RIHS01_c5354d4c0f4452cf515c7c8c19fad5785f7df4004b4c30b4f575c0ec50e94a8a
  - message_count: 40
    topic_metadata:
      name: /vehicle_1/beacon
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 10\n  durability: 2\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: platoon_cacc/msg/Beacon
      type_description_hash: 
        RIHS01_b82fcdb1828c1cc02e542fa86299997910f8a72b9c9e7c7dc3b86c28aabc1bea
  - message_count: 40
    topic_metadata:
      name: /vehicle_1/link
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 10\n  durability: 2\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: platoon_cacc/msg/LinkEvent
      type_description_hash: 
        RIHS01_d9ee19b7954ff0ccc9de00450285d6dca986d9688804ddb87a6c4c720e939381
  - message_count: 13
    topic_metadata:
      name: /vehicle_1/beacon_in
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 10\n  durability: 2\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: platoon_cacc/msg/Beacon
      type_description_hash: 
        RIHS01_b82fcdb1828c1cc02e542fa86299997910f8a72b9c9e7c7dc3b86c28aabc1bea
  - message_count: 201
    topic_metadata:
      name: /vehicle_2/status
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 10\n  durability: 2\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: platoon_cacc/msg/ControllerStatus
      type_description_hash: 
        RIHS01_c5354d4c0f4452cf515c7c8c19fad5785f7df4004b4c30b4f575c0ec50e94a8a
  - message_count: 40
    topic_metadata:
      name: /vehicle_2/beacon
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 10\n  durability: 2\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: platoon_cacc/msg/Beacon
      type_description_hash: 
        RIHS01_b82fcdb1828c1cc02e542fa86299997910f8a72b9c9e7c7dc3b86c28aabc1bea
  - message_count: 40
    topic_metadata:
      name: /vehicle_2/link
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 10\n  durability: 2\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: platoon_cacc/msg/LinkEvent
      type_description_hash: 
        RIHS01_d9ee19b7954ff0ccc9de00450285d6dca986d9688804ddb87a6c4c720e939381
  - message_count: 10
    topic_metadata:
      name: /vehicle_2/beacon_in
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 10\n  durability: 2\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: platoon_cacc/msg/Beacon
      type_description_hash: 
        RIHS01_b82fcdb1828c1cc02e542fa86299997910f8a72b9c9e7c7dc3b86c28aabc1bea
  version: 8
