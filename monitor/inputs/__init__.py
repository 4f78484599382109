"""Modbus, MQTT and files, each yielding the same samples."""
