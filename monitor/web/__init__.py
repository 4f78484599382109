"""What the daemon serves over HTTP: the status page, its JSON API and the metrics."""
