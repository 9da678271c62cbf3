"""Read files as users save them, and write files so that a failure loses nothing."""
