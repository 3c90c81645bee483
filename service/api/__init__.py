"""A module per topic. The catalog collects the `QUERIES` and the `router` of each."""
