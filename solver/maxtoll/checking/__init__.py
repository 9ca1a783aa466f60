"""The independent check of results.

Nothing here imports the algorithms, their tariff or their graph. It works out each class's costs and each
arc's cap from the instance as it was given, and finds routes with searches of its own. import-linter holds it
to that.
"""
