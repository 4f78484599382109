"""Steady state: losses, thermal resistances, ampacity. Pure functions, one module per method."""
