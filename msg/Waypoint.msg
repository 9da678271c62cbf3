float64[] position
float64[] velocity  # empty to let the planner choose
float64 time  # pass no earlier than this many seconds after the start
