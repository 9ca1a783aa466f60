"""Compilation, caching and time: what the algorithms and the check both run on."""

# For gc.set_threshold in maxtoll's own processes. Importing, reading and solving make many small objects
# and few cycles, and at Python's default the collector takes a fifth of their time.
COLLECTION_THRESHOLD = 100_000

COMPILING = "Compiling the kernels that this work needs. `maxtoll compile` does that ahead of time."
