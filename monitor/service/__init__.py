"""Settings, the store, wiring and task supervision."""
