"""The wire contract: Pydantic models, and no computation."""
