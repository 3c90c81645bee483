"""The mathematics: floats and arrays in, frozen dataclasses out, in any one unit of time."""
