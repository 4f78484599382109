"""Machine load profiles, served as a Modbus meter, published to a broker or written to a file."""
