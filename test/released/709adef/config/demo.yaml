# A seven-joint arm. The node and the mock arm both read this file.
/**:
  ros__parameters:
    # In the order that the driver's controller expects.
    joints: [joint1, joint2, joint3, joint4, joint5, joint6, joint7]
    control_period: 0.004  # seconds between setpoints
    synchronization: time  # time: arrive together; phase: in a straight line; none
    output: trajectory_controller  # see docs/robots.md

    # Radians and seconds. A min_ that is left out mirrors its max_, except for position.
    # ROS cannot read a list that mixes 1 and 2.5: write 1.0.
    min_position: [-2.9, -1.76, -2.9, -3.07, -2.9, -0.02, -2.9]
    max_position: [2.9, 1.76, 2.9, -0.07, 2.9, 3.75, 2.9]
    max_velocity: [2.0, 2.0, 2.0, 2.0, 2.5, 2.5, 2.5]
    max_acceleration: [8.0, 5.0, 7.0, 8.0, 10.0, 12.0, 12.0]
    max_jerk: [60.0, 40.0, 50.0, 60.0, 80.0, 100.0, 100.0]
    # The highest limit given sets the order. Leave this one out for jerk-limited motion.
    max_snap: [1200.0, 800.0, 1000.0, 1200.0, 1600.0, 2000.0, 2000.0]
