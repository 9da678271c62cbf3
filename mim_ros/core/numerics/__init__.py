"""Small numerical routines that the compiled code of every layer shares."""
