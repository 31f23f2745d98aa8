"""Deterministic integration of a log density in up to three dimensions, with error estimates."""
