"""The largest inputs that are accepted. docs/formats.md lists them for users."""

ARCS = 5_000_000
COMMODITIES = 5_000_000
DIGITS = 60
LARGEST_NUMBER = 10**18
TAGS = 100
DOCUMENT_BYTES = 256 * 2**20
STREAM_BYTES = 8 * 2**30
# Deflate cannot exceed about 1,030 to 1, and a file of repeated instances reaches about 300.
PACKING_RATIO = 600
ARCHIVE_LINE_BYTES = 2**30
ARCHIVE_DEPTH = 3
ARCHIVE_MEMBERS = 1_000_000
NESTING = 32
