"""Handing plans to a trajectory controller. See docs/architecture.md."""
