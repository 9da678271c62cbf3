rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 17867137993
  files:
  - duration:
      nanoseconds: 17867137993
    message_count: 1150
    path: bag.mcap
    starting_time:
      nanoseconds_since_epoch: 1798133818163595213
  message_count: 1150
  relative_file_paths:
  - bag.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1798133818163595213
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 241
    topic_metadata:
      name: /mim/inputs
      offered_qos_profiles: ''
      serialization_format: cdr
      type: std_msgs/msg/String
      type_description_hash: 
        RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18
  - message_count: 894
    topic_metadata:
      name: /mim/setpoint
      offered_qos_profiles: ''
      serialization_format: cdr
      type: mim_ros/msg/Setpoint
      type_description_hash: 
        RIHS01_e6e60a69f90c12a1d50609ac8f60363b4d76e085da489d62cb0fe53c63ef02eb
  - message_count: 15
    topic_metadata:
      name: /mim/status
      offered_qos_profiles: ''
      serialization_format: cdr
      type: mim_ros/msg/Status
      type_description_hash: 
        RIHS01_8c45f72e227c0223e08d00360c69572acbc8935079aa68d3aff9c650f9b96c74
  version: 8
