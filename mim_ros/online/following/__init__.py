"""Following a stream of samples or chunks. See "Following a stream" in docs/engines.md."""
