"""What the daemon keeps under `state_dir`: two SQLite files, each with its format version."""
