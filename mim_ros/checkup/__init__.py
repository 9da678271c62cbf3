"""Judge the facts of a running system before its first move, and say how to fix each finding."""
