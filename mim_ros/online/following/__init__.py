"""The compiled parts of following a stream. See "Following a stream" in docs/engines.md."""
