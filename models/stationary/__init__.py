"""Queues in steady state, a module per model."""
