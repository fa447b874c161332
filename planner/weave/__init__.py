"""Routes in which picks, places, culls and discards of several grippers interleave."""
