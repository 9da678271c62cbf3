"""Limit files, parameters and problem files."""
