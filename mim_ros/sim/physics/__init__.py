"""A MuJoCo arm behind the mock controller. Only `simulation` and `tour` need ROS."""
