# Franka Research 3, as franka_ros2's MoveIt config serves it.
/**:
  ros__parameters:
    joints: [fr3_joint1, fr3_joint2, fr3_joint3, fr3_joint4, fr3_joint5, fr3_joint6, fr3_joint7]
    # At a distance d from a position limit, the robot allows a speed of sqrt(2 D d) - c toward it.
    # Any plan can stop inside our range at the acceleration A, so it keeps that rule if the range
    # ends c^2 / 2 (D - A) before the robot's. These positions and accelerations belong together.
    # The URDF's ranges reach to where that speed is zero, so MoveIt must be told these ones:
    # `mim moveit fr3.yaml`, as in docs/robots.md.
    min_position: [-2.72, -1.76, -2.88, -2.99, -2.80, 0.59, -3.01]
    max_position: [2.72, 1.76, 2.88, -0.20, 2.80, 4.47, 3.01]
    max_velocity: [2.6, 2.6, 2.6, 2.6, 5.2, 4.1, 5.2]
    # As in franka_fr3_moveit_config, but for joint 6, which would lose 0.12 rad at each end.
    max_acceleration: [3.75, 1.875, 2.5, 3.125, 3.75, 4.0, 5.0]
    # A choice of smoothness, far under the vendor's 5000 rad/s^3.
    jerk_ramp_time: 0.05
    snap_ramp_time: 0.025
    output: trajectory_controller
    command_topic: fr3_arm_controller/joint_trajectory
    # `joint_states` is a relay at 30 Hz, which sends zeros until it has heard the arm.
    joint_states_topic: franka/joint_states
