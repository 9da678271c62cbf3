"""Limit files, problem files, bags and plots."""
