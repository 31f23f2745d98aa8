"""The sizes past which a request does not fit the schema."""

MAX_RECORDS = 1_000_000
MAX_COUNT = 1_000_000_000
MAX_LOSSES = 32
MAX_QUANTITIES = 64
LEAST_LEVEL = 0.001
GREATEST_LEVEL = 0.999999
