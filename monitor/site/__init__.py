"""The site file: its schema, its loading and the secrets that it names."""
