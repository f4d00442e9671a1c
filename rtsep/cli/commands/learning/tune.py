"""`rtsep tune`: refine a preset on the user's stems."""

from pathlib import Path
from typing import Annotated

import typer

from rtsep.cli.printing import say
from rtsep.errors import RtsepError


def tune(
    name: Annotated[str, typer.Argument(metavar="NAME|FILE", help="The preset to save.")],
    stems: Annotated[
        Path | None, typer.Argument(help="A folder per source, or a folder per song as in MUSDB18-HQ.")
    ] = None,
    prepared: Annotated[
        bool, typer.Option("--prepared", help="Learn from the stems of your prepared tracks, not from a folder.")
    ] = False,
    preset: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="The preset to refine. Without it, learn each source anew.")
    ] = None,
    steps: Annotated[int, typer.Option(min=1, help="Batches of random mixtures to learn from.")] = 1000,
    guide_steps: Annotated[
        int | None,
        typer.Option(min=0, help="Batches for the guide; 0 leaves it out.  [default: --steps if the preset has one]"),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same preset.")] = 0,
) -> None:
    """Tune a preset on your own stems. If it is interrupted, the same command resumes."""
    from rich.progress import Progress, TextColumn

    from rtsep.learn.refine import RefineProgress, refine
    from rtsep.learn.stems import folder_material, prepared_material
    from rtsep.learn.tuning import Schedule
    from rtsep.model import library

    if prepared == (stems is not None):
        raise RtsepError("Give either a folder of stems or --prepared, which takes the tracks that you have prepared.")
    path = library.destination(name, "presets")
    start = library.load_preset(preset) if preset else None
    material = folder_material(stems) if stems else prepared_material(start.source_names if start else None)
    stages: dict[str, RefineProgress] = {}
    with Progress(*Progress.get_default_columns(), TextColumn("{task.fields[score]}"), transient=True) as progress:
        task = progress.add_task("Reading stems", total=steps, score="")

        def report(stage: RefineProgress) -> None:
            if stage.name not in stages:
                progress.reset(task, total=stage.steps, description=f"Tuning the {stage.name}", score="")
                if stage.step:
                    say(f"Resuming at step {stage.step} of the {stage.name}.")
            stages[stage.name] = stage
            score = f"validation SDR {stage.scores_db[-1]:.2f} dB" if stage.scores_db else ""
            progress.update(task, completed=stage.step, score=score)

        tuned = refine(path.stem, material, start, Schedule(steps, seed=seed), report, guide_steps)
    library.save_preset(tuned, path)
    for stage in stages.values():
        say(f"Validation SDR went from {stage.scores_db[0]:.2f} to {max(stage.scores_db):.2f} dB ({stage.name}).")
    say(f"Saved {path}")


def register(app: typer.Typer) -> None:
    app.command()(tune)
