"""SQL and migrations: the gallery, keys, audit trail and artifact, on SQLite or PostgreSQL."""
