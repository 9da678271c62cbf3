# Where to go. Units are SI. Joints may come in any order; those left out keep their goal.

uint8 POSITION=0  # arrive in the given state
uint8 VELOCITY=1  # reach and keep the given velocity; position is ignored
uint8 TRACKING=2  # one sample of a moving target

std_msgs/Header header  # a stamp of zero means now
string id  # repeated in each Status
string[] joint_names  # empty means all joints, in the node's order

# One value per joint, or empty for zero.
float64[] position
float64[] velocity
float64[] acceleration
float64[] jerk
float64[] snap

uint8 mode
float64 min_duration  # seconds
string synchronization  # time, phase or none; empty for the node's setting

Waypoint[] waypoints  # passed in order on the way to `position`
float64 max_deviation  # from the straight segments between them; zero for the node's setting
