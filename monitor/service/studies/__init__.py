"""An engineer's questions, answered with the monitors that the daemon runs."""
