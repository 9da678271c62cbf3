"""The `~/move`, `~/run_moves` and FollowJointTrajectory actions."""
