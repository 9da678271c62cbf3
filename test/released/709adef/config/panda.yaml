# Franka Emika Panda, as MoveIt's panda_moveit_config serves it. For franka_ros2, see fr3.yaml.
/**:
  ros__parameters:
    joints: [panda_joint1, panda_joint2, panda_joint3, panda_joint4, panda_joint5, panda_joint6, panda_joint7]
    use_robot_description: true
    # As in panda_moveit_config. The URDF's velocities are higher than the robot accepts.
    max_velocity: [2.175, 2.175, 2.175, 2.175, 2.61, 2.61, 2.61]
    max_acceleration: [3.75, 1.875, 2.5, 3.125, 3.75, 5.0, 5.0]
    max_jerk: [300.0, 300.0, 300.0, 300.0, 300.0, 300.0, 300.0]
    snap_ramp_time: 0.02  # a choice of smoothness, not the vendor's figure
    output: trajectory_controller
    command_topic: panda_arm_controller/joint_trajectory
    lead: 0.025  # that controller runs at only 100 Hz
