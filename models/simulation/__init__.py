"""The compiled simulation kernels, and the statistics of their replications."""
