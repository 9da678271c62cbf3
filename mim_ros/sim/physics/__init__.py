"""A MuJoCo arm behind the mock controller. Only `session` and `tour` need ROS."""
