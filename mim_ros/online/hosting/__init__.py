"""The generator as the node and a replay hold it, and its watch on a controller."""
