"""The tolls that the jobs of a batch start from."""

from msgspec.structs import replace

from maxtoll.errors import InputError
from maxtoll.formats.files.sources import Source
from maxtoll.formats.toll_files import TollFile
from maxtoll.messages import Note
from maxtoll.model.instance import Instance
from maxtoll.options import Options, ReadOptions
from maxtoll.options.solving import Unlisted
from maxtoll.pricing.given import start_tolls
from maxtoll.text import shown
from maxtoll.wording import some_of


class Start:
    """Gives each job its rows of the file that `start` names."""

    def __init__(self, source: Source, unlisted: Unlisted, reading: ReadOptions) -> None:
        self.file, self.unlisted = TollFile(source, reading), unlisted
        self.has_matched, self.unmatched = False, dict[str, None]()

    def options_for(self, job: Instance, whole: Instance, options: Options) -> Options:
        tolls = self.file.tolls_for(job.network, job.name, whole.name, within_caps=False)
        self.has_matched |= tolls is not None
        if tolls is None:
            self.unmatched[shown(job.name)] = None
        return replace(options, start_tolls=start_tolls(job.network, tolls or {}, self.unlisted))

    def notes(self) -> list[Note]:
        names = some_of(list(self.unmatched))
        if not self.has_matched:
            raise InputError(
                f"its column 'name' has none of the instances, which are {names}; rename or remove that "
                "column",
                self.file.source.label,
            )
        text = f"It has no rows for {names}, so all their toll arcs are {self.unlisted}."
        return [Note.of("start_missing", text, self.file.source.label)] * bool(names)
