"""Step stress, from a second table or from the reading."""
