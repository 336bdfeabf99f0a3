"""What the processes of a pool say to each other."""
