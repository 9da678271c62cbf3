rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 12228290275
  files:
  - duration:
      nanoseconds: 12228290275
    message_count: 971
    path: bag.mcap
    starting_time:
      nanoseconds_since_epoch: 1798788998548929496
  message_count: 971
  relative_file_paths:
  - bag.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1798788998548929496
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 2
    topic_metadata:
      name: /mim/config
      offered_qos_profiles: ''
      serialization_format: cdr
      type: std_msgs/msg/String
      type_description_hash: 
        RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18
  - message_count: 4
    topic_metadata:
      name: /mim/enqueue
      offered_qos_profiles: ''
      serialization_format: cdr
      type: mim_ros/msg/MoveList
      type_description_hash: 
        RIHS01_9ee1b4455f3f8422f2787f66ac70f5b6e078e12fe6e3a7685d2de17255241a0f
  - message_count: 319
    topic_metadata:
      name: /mim/inputs
      offered_qos_profiles: ''
      serialization_format: cdr
      type: std_msgs/msg/String
      type_description_hash: 
        RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18
  - message_count: 612
    topic_metadata:
      name: /mim/setpoint
      offered_qos_profiles: ''
      serialization_format: cdr
      type: mim_ros/msg/Setpoint
      type_description_hash: 
        RIHS01_e6e60a69f90c12a1d50609ac8f60363b4d76e085da489d62cb0fe53c63ef02eb
  - message_count: 14
    topic_metadata:
      name: /mim/status
      offered_qos_profiles: ''
      serialization_format: cdr
      type: mim_ros/msg/Status
      type_description_hash: 
        RIHS01_8c45f72e227c0223e08d00360c69572acbc8935079aa68d3aff9c650f9b96c74
  - message_count: 20
    topic_metadata:
      name: /mim/track_pose
      offered_qos_profiles: ''
      serialization_format: cdr
      type: geometry_msgs/msg/PoseStamped
      type_description_hash: 
        RIHS01_10f3786d7d40fd2b54367835614bff85d4ad3b5dab62bf8bca0cc232d73b4cd8
  version: 8
