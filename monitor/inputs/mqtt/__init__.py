"""Currents published to a broker: settings -> routes -> payload -> stamps -> subscriber."""
