"""From a model to its tiles: clusters, the linear program, the certificate, a periodic state."""
