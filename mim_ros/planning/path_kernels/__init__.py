"""The compiled loops of the path engine."""
