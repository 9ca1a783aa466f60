"""Finding files, unpacking and decoding them, and telling what each holds."""
