"""Simulation studies: a design, its chunks of work, their results, and the queue that runs them."""
