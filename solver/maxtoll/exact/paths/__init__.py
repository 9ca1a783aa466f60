"""The routes that a trip might take, listed for the provers."""
