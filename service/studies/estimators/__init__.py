"""A study's estimators. Each takes the cheapest way that is right for a replication."""
