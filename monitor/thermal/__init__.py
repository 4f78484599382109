"""The kernel, which runs on every sample: step a network, forecast, age."""
