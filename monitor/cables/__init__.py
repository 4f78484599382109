"""What a cable and its installation are: units, materials, the catalogue."""
