"""The paper's recursion over the order, and plans of a given duration."""
