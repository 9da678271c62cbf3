# Kinova Gen3 with seven joints, of which 1, 3, 5 and 7 are continuous.
/**:
  ros__parameters:
    joints: [joint_1, joint_2, joint_3, joint_4, joint_5, joint_6, joint_7]
    use_robot_description: true
    # The velocities are kortex_description's. Kinova's MoveIt config allows 1.4 and 1.22 rad/s and
    # 8.6 rad/s^2, but scales them by 0.1 by default; each value here is the lower of the two files'.
    # MoveIt plans with the higher ones, unless `mim moveit kinova_gen3.yaml` tells it these.
    max_velocity: 0.8727
    max_acceleration: [1.0, 1.0, 1.0, 1.0, 8.6, 8.6, 8.6]
    # A choice of smoothness, not the vendor's figures.
    jerk_ramp_time: 0.1
    snap_ramp_time: 0.05
    short_way_round: true
    output: trajectory_controller
