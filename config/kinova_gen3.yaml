# Kinova Gen3 with seven joints, of which 1, 3, 5 and 7 are continuous.
/**:
  ros__parameters:
    joints: [joint_1, joint_2, joint_3, joint_4, joint_5, joint_6, joint_7]
    use_robot_description: true
    # As in kortex_description.
    max_velocity: [0.8727, 0.8727, 0.8727, 0.8727, 0.8727, 0.8727, 0.8727]
    max_acceleration: [1.0, 1.0, 1.0, 1.0, 10.0, 10.0, 10.0]
    # A choice of smoothness, not the vendor's figures.
    jerk_ramp_time: 0.1
    snap_ramp_time: 0.05
    short_way_round: true
    control_period: 0.004
    output: joint_trajectory
