"""A study belongs to the API key that made it."""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.add_column("lifebayes_studies", sa.Column("owner", sa.Text))
