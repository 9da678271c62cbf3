"""What a plan is: its motion, the limits that it keeps, and the timeline of those in force."""
