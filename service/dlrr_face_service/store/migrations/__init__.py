"""Alembic's scripts, which run at start-up."""
