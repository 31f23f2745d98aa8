"""Measurements of speed, accuracy and coverage. Run them with `make bench` and `make audit`."""

import os

# As in the service; it must precede the first import of NumPy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
