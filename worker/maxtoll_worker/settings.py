"""The settings that come from the environment."""

import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote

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
        database = os.environ.get("MAXTOLL_DATABASE_URL") or None
        broker = os.environ.get("MAXTOLL_BROKER_URL") or None
        try:
            home = Path(os.environ.get("MAXTOLL_HOME") or user_data_path("maxtoll")).expanduser().absolute()
        except (RuntimeError, KeyError):
            if not (database and broker):
                raise InputError("this user has no home folder, so set it to one", "MAXTOLL_HOME") from None
            home = Path(os.devnull)  # A cluster keeps nothing there.
        return cls(
            home,
            database or cls.at(home).database_url,
            broker,
            number_from_environment("MAXTOLL_LEASE_SECONDS", 1) or cls.lease_seconds,
            number_from_environment("MAXTOLL_MEMORY_MB", 1),
        )

    def warnings(self) -> Iterator[str]:
        """About settings that work, but are likely to be a mistake."""
        if self.broker_url and self.database_url == self.at(self.home).database_url:
            yield (
                "MAXTOLL_BROKER_URL is set, but MAXTOLL_DATABASE_URL is not. So the database is a "
                "private SQLite "
                f"file in {self.home}, and other machines do not see it."
            )
        if self.database_url.startswith("sqlite"):
            file = Path(unquote(self.database_url.partition(":///")[2]))
            if kind := network_file_system(file.resolve(), Path("/proc/self/mounts")):
                yield (
                    f"The database {file} is on a network file system ({kind}), where SQLite can be "
                    f"corrupted if "
                    "two machines use it. Set MAXTOLL_HOME to a local disk, or use PostgreSQL."
                )


def network_file_system(path: Path, mounts: Path) -> str | None:
    """The kind of file system that holds `path`, if it is shared among machines."""
    try:
        table = [line.split() for line in mounts.read_text(errors="replace").splitlines()]
    except OSError:
        return None
    kinds = {Path(folder.replace("\\040", " ")): kind for _, folder, kind, *_ in table}
    kind = next((kinds[folder] for folder in path.parents if folder in kinds), "")
    return kind if re.search("nfs|cifs|smb|lustre|gpfs|beegfs|ceph|gluster|sshfs|panfs|^afs", kind) else None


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
