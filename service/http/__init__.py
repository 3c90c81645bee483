"""The HTTP side of every route: bodies, errors, access, logs and metrics."""
