"""The independent check of results.

Nothing here imports the algorithms or their compiled graph: it reads zones and caps straight from the
network, and finds routes with searches of its own. import-linter holds it to that.
"""
