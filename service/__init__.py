"""The HTTP service, its workers and the command line."""
