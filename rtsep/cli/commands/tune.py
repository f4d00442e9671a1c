"""`rtsep tune`: refine a preset on the user's stems."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from rtsep.learn.tuning import Tuner


def tune(
    name: Annotated[str, typer.Argument(metavar="NAME|FILE", help="The preset to save.")],
    stems: Annotated[Path, typer.Argument(help="A folder per source, or a folder per song as in MUSDB18-HQ.")],
    preset: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="The preset to refine. Without it, learn each source anew.")
    ] = None,
    steps: Annotated[int, typer.Option(min=1, help="Batches of random mixtures to learn from.")] = 1000,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same preset.")] = 0,
) -> None:
    """Tune a preset on your own stems. If it is interrupted, the same command resumes."""
    from rich.progress import Progress, TextColumn

    from rtsep.learn.refine import refine
    from rtsep.learn.tuning import Schedule
    from rtsep.model import library

    path = library.destination(name, "presets")
    start = library.load_preset(preset) if preset else None
    with Progress(*Progress.get_default_columns(), TextColumn("{task.fields[score]}"), transient=True) as progress:
        task = progress.add_task("Reading stems", total=steps, score="")

        def report(tuner: "Tuner") -> None:
            if tuner.step and progress.tasks[0].description != "Tuning":
                print(f"Resuming at step {tuner.step}.")
            score = f"validation SDR {tuner.scores_db[-1]:.2f} dB" if tuner.scores_db else ""
            progress.update(task, description="Tuning", completed=tuner.step, score=score)

        tuned, tuner = refine(path.stem, stems, start, Schedule(steps, seed=seed), report)
    library.save_preset(tuned, path)
    print(f"Validation SDR went from {tuner.scores_db[0]:.2f} to {max(tuner.scores_db):.2f} dB. Saved {path}")


def register(app: typer.Typer) -> None:
    app.command()(tune)
