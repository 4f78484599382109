"""Samples in, readings and alarm events out. No I/O and no clock."""
