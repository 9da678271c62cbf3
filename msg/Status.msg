# A goal's fate: REJECTED, PREEMPTED or STOPPED before it began, or ACCEPTED and then an end.

uint8 ACCEPTED=0
uint8 REACHED=1  # by the setpoints; the actions also wait for the measured state
uint8 PREEMPTED=2
uint8 REJECTED=3
uint8 STOPPED=4
uint8 FAULT=5  # the node braked, and refuses goals until it is reset

std_msgs/Header header
string goal_id
uint8 state
string reason

# Of an accepted goal:
float64 duration  # planned, in seconds
float64 planning_time  # seconds
float64 deviation  # the most that a waypoint motion strays from its straight segments
string synchronization  # the one achieved
