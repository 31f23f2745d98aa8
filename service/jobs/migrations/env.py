"""Alembic runs this file. `Database` lends it a connection, inside a transaction."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"],
    version_table="lifebayes_version",
    transactional_ddl=True,
)
with context.begin_transaction():
    context.run_migrations()
