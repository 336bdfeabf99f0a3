"""What follows from a program as a whole: who calls whom and when, which recursion is memoized, and what may wait."""
