"""Everything that reads the database without changing it."""
