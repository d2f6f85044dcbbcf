from tests.service.databases import database, postgres_url, settings  # noqa: F401
