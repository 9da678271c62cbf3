"""The `~/move` and FollowJointTrajectory actions."""
