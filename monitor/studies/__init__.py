"""The desk wing: an engineer's questions, answered with the elements that the daemon runs."""
