"""The interface of a method, and what the methods of one job share."""
