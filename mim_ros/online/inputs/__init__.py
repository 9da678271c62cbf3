"""From messages to validated goals and calls on the generator."""
