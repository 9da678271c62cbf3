# One move of a MoveList. Units are SI. A speed or tolerance of zero is not set.

uint8 JOINT=0  # a straight line in joint space, to `position`
uint8 LINE=1  # a straight line of the tool, to `pose`
uint8 ARC=2  # an arc of the tool, through `via` to `pose`

uint8 kind
string id  # repeated in each Status

float64[] position
geometry_msgs/Pose pose
geometry_msgs/Point via

float64 speed  # the most for the tool's origin; in a JOINT move, for any joint
float64 blend  # radius around its end in which it may round the corner; joint units for JOINT
float64 dwell  # seconds to rest at its end, in place of a blend

# Of a LINE or an ARC:
float64 angular_speed
float64 position_tolerance  # outside the blends; 0.5 mm if not set
float64 orientation_tolerance  # 5 mrad if not set
