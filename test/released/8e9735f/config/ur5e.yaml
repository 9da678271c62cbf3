# Universal Robots UR5e. The driver's URDF has positions and velocities, and no accelerations.
/**:
  ros__parameters:
    joints: [shoulder_pan_joint, shoulder_lift_joint, elbow_joint, wrist_1_joint, wrist_2_joint, wrist_3_joint]
    use_robot_description: true
    max_acceleration: [5.0, 5.0, 5.0, 5.0, 5.0, 5.0]  # as in ur_moveit_config
    # A choice of smoothness, not the vendor's figures.
    jerk_ramp_time: 0.1
    snap_ramp_time: 0.05
    control_period: 0.002  # e-Series; 0.008 for CB3
    output: forward_position
    max_following_error: 0.3
