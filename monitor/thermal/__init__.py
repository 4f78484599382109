"""Turn a rated cable into a small RC network; step it; forecast; age."""
