"""Users' files: bytes become a grid of cells, the grid a table, and the table lifetimes."""
