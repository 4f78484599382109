"""Cablewatch: real-time thermal protection for power cables."""
