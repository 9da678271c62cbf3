# Moves that run in turn. They are accepted or rejected as a whole.

std_msgs/Header header  # the frame of every pose and via point; empty for the URDF's root link
string[] joint_names  # the order of each JOINT move's position; empty for the node's order
MoveItem[] moves
