rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 1766569710
  files:
  - duration:
      nanoseconds: 1766569710
    message_count: 182
    path: bag.mcap
    starting_time:
      nanoseconds_since_epoch: 1797869210136263506
  message_count: 182
  relative_file_paths:
  - bag.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1797869210136263506
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 89
    topic_metadata:
      name: /joint_states
      offered_qos_profiles: ''
      serialization_format: cdr
      type: sensor_msgs/msg/JointState
      type_description_hash: 
        RIHS01_a13ee3a330e346c9d87b5aa18d24e11690752bd33a0350f11c5882bc9179260e
  - message_count: 1
    topic_metadata:
      name: /mim/config
      offered_qos_profiles: ''
      serialization_format: cdr
      type: std_msgs/msg/String
      type_description_hash: 
        RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18
  - message_count: 1
    topic_metadata:
      name: /mim/goal
      offered_qos_profiles: ''
      serialization_format: cdr
      type: mim_ros/msg/Goal
      type_description_hash: 
        RIHS01_60101e0788c65671e6421ea2686433e13c569bfd9984403e8444af284a64dd24
  - message_count: 1
    topic_metadata:
      name: /mim/joint_trajectory
      offered_qos_profiles: ''
      serialization_format: cdr
      type: trajectory_msgs/msg/JointTrajectory
      type_description_hash: 
        RIHS01_179b33eba59d676f6d967ac71fe35e7ca2f64b2f3928f4a018cec115e213796e
  - message_count: 86
    topic_metadata:
      name: /mim/setpoint
      offered_qos_profiles: ''
      serialization_format: cdr
      type: mim_ros/msg/Setpoint
      type_description_hash: 
        RIHS01_e6e60a69f90c12a1d50609ac8f60363b4d76e085da489d62cb0fe53c63ef02eb
  - message_count: 4
    topic_metadata:
      name: /mim/status
      offered_qos_profiles: ''
      serialization_format: cdr
      type: mim_ros/msg/Status
      type_description_hash: 
        RIHS01_8c45f72e227c0223e08d00360c69572acbc8935079aa68d3aff9c650f9b96c74
  version: 8
