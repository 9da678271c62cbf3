"""Draft a parameter file from a robot's files: what they say, and marked guesses for the rest."""
