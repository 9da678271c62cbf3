"""Orders 1 to 3, which need no search."""
