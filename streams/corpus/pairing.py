"""Which TextGrid belongs to a recording."""

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from polezero._errors import InputError
from polezero._streams.corpus.plan import Corpus, as_text, folded, is_textgrid
from polezero._streams.corpus.request import Job
from polezero._streams.storage.signatures import AUDIO_SUFFIXES


def paired_jobs(corpus: Corpus, pattern: Job) -> Iterator[tuple[Job, Path]]:
    """The pattern for each recording, with its place. One that cannot be paired is a fault."""
    pairing = Pairing()
    for path, place in corpus.places.items():
        try:
            yield pairing.pair(replace(pattern, source=str(path)), place), place
        except InputError as error:
            corpus.faults.append(str(error))


class Pairing:
    """Names that differ in case or in the coding of an accent pair up, if only one can match.

    The last few folders' listings are kept, so pairing a corpus takes time linear in its files.
    """

    def __init__(self) -> None:
        self._listings: dict[Path, dict[str, list[Path]]] = {}

    def pair(self, job: Job, place: Path) -> Job:
        """The job with its own TextGrid, if it asks for intervals."""
        if not (asked := job.intervals):
            return job
        grid = asked.textgrid
        if grid is None or grid.is_dir():
            grid = self._find(Path(job.source), grid, place)
        return replace(job, intervals=replace(asked, textgrid=grid, file=as_text(place)))

    def _find(self, recording: Path, tree: Path | None, place: Path) -> Path:
        """The TextGrid beside the recording, or at its `place` in a tree. It may not exist."""
        folder = recording.parent if tree is None else self._descend(tree, place.parent)
        stem = recording.stem
        grids = list(filter(is_textgrid, self._with_stem(folder, stem)))
        usual = folder / f"{stem}.TextGrid"
        exact = [grid for grid in grids if grid.stem == stem]
        if usual.name in (grid.name for grid in exact):
            return usual
        if not exact:
            taken = {
                other.stem
                for other in self._with_stem(recording.parent, stem)
                if other.suffix.lower() in AUDIO_SUFFIXES
            }
            grids = [grid for grid in grids if grid.stem not in taken]
        found = exact or grids or list(filter(is_textgrid, self._with_stem(folder, recording.name)))
        if len(found) > 1:
            names = " or ".join(sorted(grid.name for grid in found))
            raise InputError(f"{recording}: its TextGrid could be {names}; rename one")
        return found[0] if found else usual

    def _descend(self, folder: Path, below: Path) -> Path:
        for name in below.parts:
            alike = self._with_stem(folder, Path(name).stem)
            alike = [path for path in alike if folded(path.name) == folded(name)]
            folder = alike[0] if len(alike) == 1 else folder / name
        return folder

    def _with_stem(self, folder: Path, stem: str) -> list[Path]:
        listing = self._listings.pop(folder, None)
        if listing is None:
            listing = defaultdict(list)
            try:
                for path in map(folder.joinpath, os.listdir(folder)):
                    listing[folded(path.stem)].append(path)
            except OSError:
                pass  # reading the TextGrid will name the cause
        self._listings[folder] = listing
        if len(self._listings) > 32:
            del self._listings[next(iter(self._listings))]
        return listing.get(folded(stem), [])
