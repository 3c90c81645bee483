"""A day of changing demand: find a plan, or measure one."""
