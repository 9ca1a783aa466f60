"""A stored batch as the input of a new one."""

import tempfile
from collections.abc import Collection
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from msgspec.structs import asdict, replace

from maxtoll.formats.files.sources import Source, opener_of
from maxtoll.jobs.sweeps import Earlier
from maxtoll.messages import Note, option
from maxtoll.options import Options
from maxtoll.options.solving import settings_in
from maxtoll_db.database import Database
from maxtoll_db.queries.batches import find_batch
from maxtoll_db.queries.instances import instances_of


class StoredInstances:
    """They are written to a file, so that the options of reading apply to them as to any other.

    With the `same` options, `earlier` has each job's, and those among `options` that were set go on top.
    """

    def __init__(
        self, database: Database, batch: int, options: Options, same: bool, stack: ExitStack
    ) -> None:
        from maxtoll.formats.writing import encode

        usual, path = asdict(Options()), Path(stack.enter_context(tempfile.TemporaryDirectory()), "instances")
        changes = {name: value for name, value in asdict(options).items() if value != usual[name]}
        changed = cache(lambda before: replace(before, **changes))
        self.source, self.earlier = Source(f"from batch {batch}", opener_of(path)), list[Earlier]()
        self._batch, self._dropped = batch, dict[str, object]()
        with database.reading() as connection, path.open("wb") as file:
            self.options = changed(find_batch(connection, batch).options) if same else options
            seen = set[Options]()
            for instance, before in instances_of(connection, batch, distinct=not same):
                file.write(encode(instance, "json"))
                if same:
                    self.earlier.append(before._replace(options=changed(before.options)))
                elif before.options not in seen:
                    seen.add(before.options)
                    settings = settings_in(before.options).items()
                    self._dropped |= {
                        name: value
                        for name, value in settings
                        if value != usual.get(name) and name not in changes
                    }

    def notes(self, varied: Collection[str]) -> list[Note]:
        dropped = ", ".join(
            option(name, str(value)) for name, value in self._dropped.items() if name not in varied
        )
        text = (
            f"Jobs of batch {self._batch} were solved with {dropped}, and these are not. To keep each job's "
            f"options, give {option('same_options')}."
        )
        return [Note.of("options_dropped", text)] * bool(dropped)
