"""Files of measurements of wear: which columns hold them, and their units."""
