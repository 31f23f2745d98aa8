"""Studies, their chunks, and the workers' heartbeats."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "lifebayes_studies",
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False, index=True),
        sa.Column("family", sa.Text, nullable=False),
        sa.Column("key_hash", sa.Text),
        sa.Column("request_hash", sa.Text, nullable=False),
        sa.Column("chunks", sa.Integer, nullable=False),
        sa.Column("chunks_done", sa.Integer, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("finished_at", sa.Double),
        sa.Column("request", sa.Text, nullable=False),
        sa.Column("plan", sa.Text, nullable=False),
        sa.Column("results", sa.Text),
        sa.UniqueConstraint("id", name="lifebayes_studies_id_key"),
        sa.UniqueConstraint("key_hash", name="lifebayes_studies_key_hash_key"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "lifebayes_chunks",
        sa.Column("study_id", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("result", sa.Text, nullable=False),
    )
    op.create_table(
        "lifebayes_workers",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("host", sa.Text, nullable=False),
        sa.Column("seen_at", sa.Double, nullable=False),
    )
