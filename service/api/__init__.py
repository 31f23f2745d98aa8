"""HTTP: thin routes over `analysis`, and the errors."""
