"""A seeded local search over tolls. Start reading at `rounds.Search`."""
