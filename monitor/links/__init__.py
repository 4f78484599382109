"""Links to the plant: a folder for each protocol, with both directions in it, and what they all share."""
