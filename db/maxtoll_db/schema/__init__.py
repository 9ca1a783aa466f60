"""The tables, and the Alembic migrations that make them."""
