"""Finding files, and unpacking and decoding them."""
