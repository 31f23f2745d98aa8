"""Posterior distributions: several ways to compute one, behind the interface in `base`."""
