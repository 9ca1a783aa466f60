"""Compilation, caching and time: what the algorithms and the check both run on."""
