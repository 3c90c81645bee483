"""The queue, the cache, the workers and the embedded store."""
