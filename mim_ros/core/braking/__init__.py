"""Stops, turns at a limit, the return from outside, and proofs of infeasibility."""
