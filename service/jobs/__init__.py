"""Studies at rest and at work: the database, the DBOS queue, and the worker processes."""
