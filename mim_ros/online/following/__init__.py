"""The compiled parts of following a stream. See docs/following.md."""
