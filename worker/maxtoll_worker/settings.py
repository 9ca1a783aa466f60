"""The settings that come from the environment."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from platformdirs import user_data_path

from maxtoll.errors import InputError
from maxtoll.text import shown

# In the home folder, the latest refusal that an embedded worker met.
REFUSAL_FILE = "refusal.txt"


@dataclass(frozen=True, repr=False)  # The addresses hold passwords.
class Settings:
    """With no `broker_url`, the stack is embedded: whatever runs workers starts a broker for them."""

    home: Path
    database_url: str
    broker_url: str | None = None
    lease_seconds: float = 30.0
    memory_mb: float | None = None

    @classmethod
    def at(cls, home: Path) -> "Settings":
        """The embedded stack in this folder."""
        return cls(home, f"sqlite:///{quote(str(home / 'maxtoll.db'))}")

    @classmethod
    def from_environment(cls) -> "Settings":
        home = Path(os.environ.get("MAXTOLL_HOME") or user_data_path("maxtoll")).expanduser().absolute()
        broker = os.environ.get("MAXTOLL_BROKER_URL") or None
        return cls(
            home,
            os.environ.get("MAXTOLL_DATABASE_URL") or cls.at(home).database_url,
            broker,
            number_from_environment("MAXTOLL_LEASE_SECONDS", 1) or cls.lease_seconds,
            number_from_environment("MAXTOLL_MEMORY_MB", 1),
        )


def number_from_environment(name: str, least: float) -> float | None:
    text = os.environ.get(name)
    if not text:
        return None
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not least <= value < math.inf:
        raise InputError(f"{shown(text)} is not a number of at least {least}", name)
    return value
