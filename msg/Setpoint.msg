# The commanded state for one control period. Derivatives above the node's order are zero.

std_msgs/Header header
string[] joint_names
float64[] position
float64[] velocity
float64[] acceleration
float64[] jerk
float64[] snap
