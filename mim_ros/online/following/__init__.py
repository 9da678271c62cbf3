"""The compiled parts of following a stream. See docs/method.md."""
