"""The service's own tables, as the newest migration leaves them. Times are seconds since 1970."""

import sqlalchemy as sa

metadata = sa.MetaData()

studies = sa.Table(
    "lifebayes_studies",
    metadata,
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("status", sa.Text, nullable=False, index=True),
    sa.Column("family", sa.Text, nullable=False),
    sa.Column("key_hash", sa.Text, unique=True),
    sa.Column("request_hash", sa.Text, nullable=False),
    sa.Column("chunks", sa.Integer, nullable=False),
    sa.Column("chunks_done", sa.Integer, nullable=False),
    sa.Column("error", sa.Text),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("finished_at", sa.Double),
    # JSON: a `StudyRequest`, a `Plan` and, once it has succeeded, `StudyResults`.
    sa.Column("request", sa.Text, nullable=False),
    sa.Column("plan", sa.Text, nullable=False),
    sa.Column("results", sa.Text),
    # A one-way mark of the API key that made it; null if the service had no keys.
    sa.Column("owner", sa.Text),
    sqlite_autoincrement=True,
)

# Those that are done, until their study ends.
chunks = sa.Table(
    "lifebayes_chunks",
    metadata,
    sa.Column("study_id", sa.Text, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    # JSON: a `ChunkResult`.
    sa.Column("result", sa.Text, nullable=False),
)

workers = sa.Table(
    "lifebayes_workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("host", sa.Text, nullable=False),
    sa.Column("seen_at", sa.Double, nullable=False),
)
