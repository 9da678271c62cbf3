"""The generator, which makes every decision about motion. It has no clock and no ROS."""
