"""Handing plans to a trajectory controller. See "Delivery" in docs/engines.md."""
