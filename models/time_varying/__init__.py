"""A day of changing demand: its measures, and the plans that staff it."""
