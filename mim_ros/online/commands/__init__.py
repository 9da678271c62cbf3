"""What a generator can be asked to do. Each kind of command has its checks and its planning."""
