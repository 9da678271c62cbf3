"""From messages to calls on the generator."""
