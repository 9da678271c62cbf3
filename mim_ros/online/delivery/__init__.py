"""Handing plans to a trajectory controller. See docs/delivery.md."""
