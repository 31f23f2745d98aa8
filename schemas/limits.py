"""The sizes past which a request does not fit the schema."""

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class ListLimits(BaseSettings):
    """An operator can set these. They are read on import, since the schemas are built on them."""

    model_config = SettingsConfigDict(
        env_prefix="LIFEBAYES_", env_ignore_empty=True, hide_input_in_errors=True
    )

    max_records: int = Field(default=1_000_000, ge=100)
    max_data_sets: int = Field(default=10_000, ge=3, le=30_000)
    max_losses: int = Field(default=32, ge=1, le=1000)
    max_quantities: int = Field(default=64, ge=1, le=10_000)
    max_models: int = Field(default=24, ge=1, le=1000)


_lists = ListLimits()

MAX_RECORDS = _lists.max_records
MAX_DATA_SETS = _lists.max_data_sets
MAX_LOSSES = _lists.max_losses
MAX_QUANTITIES = _lists.max_quantities
MAX_MODELS = _lists.max_models
MAX_COUNT = 1_000_000_000
LEAST_LEVEL = 0.001
GREATEST_LEVEL = 0.999999
MAX_DRAWS = 1_000_000
MAX_CHAINS = 32
MAX_POINTS = 2_000
MAX_CURVE_POINTS = 400
MAX_FUTURE_SAMPLE = 10_000_000
MAX_CONDITIONS = 32
MAX_EFFECTS = 28
MAX_MODES = 15
MAX_NAMED_PARAMETERS = 64
MAX_PERIODS = 240
MAX_SHIPMENTS = 10_000
MAX_RISKIEST = 1000
MAX_TEST_UNITS = 10_000_000
MAX_STEPS = 100
