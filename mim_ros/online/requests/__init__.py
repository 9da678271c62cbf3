"""What the generator's calls do: goals, moves, poses and new constraints are checked here."""
