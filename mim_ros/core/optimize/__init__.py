"""Linear programs: bending a plan round a limit, and the search over durations."""
