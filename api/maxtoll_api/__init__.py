"""The HTTP API, the dashboard, and the Python client. Only `Client` is a public name."""

from maxtoll_api.client import Client

__all__ = ["Client"]
