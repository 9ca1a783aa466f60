"""One module for each format. Its `FORMATS` say how it is recognised and read, and what lies beside it."""
