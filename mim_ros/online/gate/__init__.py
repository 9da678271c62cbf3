"""The one check that every plan passes before it takes over."""
