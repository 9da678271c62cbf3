"""Joint moves, lines and arcs of the tool, blended into one path. See docs/moves.md."""
