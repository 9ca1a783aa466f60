"""The service, the HTTP API, the dashboard, and the Python client. Only `Client` is a public name."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["Client"]

if TYPE_CHECKING:
    from maxtoll_api.client import Client
else:

    def __getattr__(name: str) -> Any:
        """Loaded on first use, so that commands on a local database do not wait for an HTTP library."""
        if name != "Client":
            raise AttributeError(f"module 'maxtoll_api' has no attribute {name!r}")
        return import_module("maxtoll_api.client").Client
