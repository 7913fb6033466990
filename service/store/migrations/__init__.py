"""Alembic migrations. Each runs inside the one transaction that opening the store begins."""
