"""`cablewatch demo`."""
