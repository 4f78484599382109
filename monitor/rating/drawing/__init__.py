"""A cable and its surroundings to scale, with their temperatures at the rating."""
