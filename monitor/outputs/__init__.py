"""Where readings and alarm events go."""
