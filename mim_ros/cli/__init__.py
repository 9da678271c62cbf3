"""The `mim` command."""
