"""Two-dimensional heat conduction through a cable's real cross-section, by finite elements."""
