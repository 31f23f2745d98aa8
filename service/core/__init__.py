"""The statistics. NumPy and SciPy only: nothing here knows HTTP, Pydantic or a database."""
