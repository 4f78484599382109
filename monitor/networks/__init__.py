"""Reduce a rated cable to a few decaying modes. Slow, so it is done once and cached."""
