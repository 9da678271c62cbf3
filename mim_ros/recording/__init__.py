"""Bags, replay, tables and plots."""
