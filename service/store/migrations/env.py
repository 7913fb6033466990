"""What Alembic runs to migrate a store."""

from alembic import context

context.configure(connection=context.config.attributes["connection"])
context.run_migrations()
