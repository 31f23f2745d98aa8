"""The files of units that are repaired: each layout becomes spans, and the spans histories."""
