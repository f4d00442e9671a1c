"""The flags of `rtsep separate` that learn from labels instead of using a preset."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rtsep.cli.printing import notify
from rtsep.errors import RtsepError

if TYPE_CHECKING:
    from rtsep.cli.batch import Report, Split


@dataclass
class ActivityOptions:
    activity: Annotated[
        Path | None,
        typer.Option(metavar="LABELS", help="Learn from when each source plays: Audacity labels, or a CSV file."),
    ] = None
    scheme: Annotated[
        Literal["pre-assigned", "relaxed", "sparse"] | None,
        typer.Option(help="Learn from the labels alone, by this scheme, even if a preset knows their sources."),
    ] = None
    components: Annotated[
        int | None, typer.Option(metavar="N", help="How many components --activity has in all.  [default: 32]")
    ] = None
    save_preset: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="Keep what --source or --activity learned, to use it live.")
    ] = None

    def file_separator(self, *, background: bool) -> "Split":
        from rtsep.cli.batch import StemBlocks
        from rtsep.cli.file_separators import in_blocks
        from rtsep.files.audio import read_audio
        from rtsep.files.labels import read_labels
        from rtsep.learn.marks import annotated
        from rtsep.learn.marks.annotated_preset import preset_from
        from rtsep.model import library

        if not self.activity:
            raise RtsepError("--scheme and --components need labels. Add --activity LABELS.")
        regions = read_labels(self.activity)
        destination = library.destination(self.save_preset, "presets") if self.save_preset is not None else None

        @contextmanager
        def split(path: Path, report: "Report") -> Iterator[StemBlocks]:
            audio, samplerate = read_audio(path)
            result = annotated.separate_annotated(
                audio,
                samplerate,
                regions,
                scheme=self.scheme,
                components=annotated.COMPONENTS if self.components is None else self.components,
                background=background,
                progress=report,
            )
            for warning in result.warnings:
                notify(warning)
            blocks = in_blocks([result.stem(name) for name in result.names])
            yield StemBlocks(result.names, samplerate, audio.shape[1], len(audio), blocks)
            if destination:
                library.save_preset(preset_from(destination.stem, result, title=path.name), destination)
                notify(f"Saved the preset {destination}. Use it with --preset {self.save_preset}")

        return split
