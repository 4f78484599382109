"""The fault campaign: a plant whose truth is known, seen through instruments that fail. See docs/validation.md."""
