"""Switching laws as values, and the rest of the paper's theory."""
