# Universal Robots UR5e. The driver's URDF has positions and velocities, and no accelerations.
/**:
  ros__parameters:
    joints: [shoulder_pan_joint, shoulder_lift_joint, elbow_joint, wrist_1_joint, wrist_2_joint, wrist_3_joint]
    use_robot_description: true
    max_acceleration: 5.0  # as in ur_moveit_config
    # A choice of smoothness, not the vendor's figures.
    jerk_ramp_time: 0.1
    snap_ramp_time: 0.05
    # Start the driver with initial_joint_controller:=joint_trajectory_controller. From Kilted on,
    # also take the speed scaling out of that controller's parameters; see docs/robots.md.
    output: trajectory_controller
    command_topic: joint_trajectory_controller/joint_trajectory
    # The pendant's slider, in percent, slows our plan instead.
    speed_scaling_topic: speed_scaling_state_broadcaster/speed_scaling
    # The controller stops dead at 0.2 rad. The node brakes, so it must notice first.
    max_following_error: 0.18
