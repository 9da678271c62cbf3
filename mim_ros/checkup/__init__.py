"""Judge a running system before the first move: facts in, findings with their fixes out."""
