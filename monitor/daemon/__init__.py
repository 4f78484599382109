"""The live wing: wiring, the protection loop, supervision of tasks, and reload."""
