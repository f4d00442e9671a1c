"""Build the shipped presets and classes from the training corpus. Seeded; an interrupted build resumes.

python -m tools.presets.build CORPUS [stems voice classes flexible stems-guide voice-guide karaoke credits]

A guide goes on from the one that its preset has, and starts from nothing after `stems` or `voice` has been rebuilt.
"""

import argparse
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from rtsep.files.atomic import write_text
from rtsep.learn.examples import Example
from rtsep.learn.guide import loss
from rtsep.learn.guide.network import first_weights
from rtsep.learn.guide.refiner import first_refiner
from rtsep.learn.guide.taught_sounds import TaughtSounds
from rtsep.learn.guide.training import Trainer
from rtsep.learn.guide.training_examples import TrainingMixture
from rtsep.learn.mixtures import RATE, Clip, MixtureRecipe, Recording, draw_clip
from rtsep.learn.stems import Pools
from rtsep.learn.tuning import Schedule, Tuner
from rtsep.learn.uscm import learn_class
from rtsep.model import storage
from rtsep.model.guide import Guide, has_refiner
from rtsep.model.preset import Credit, Dictionary, Preset, of_parts
from tools.presets.material import guide_mixtures, recipes
from tools.presets.material.corpus import Corpus, split
from tools.presets.material.derive import derive
from tools.presets.material.flexible import flexible_source

ROOT = Path(__file__).parents[2]
TARGETS = ["stems", "voice", "classes", "flexible", "stems-guide", "voice-guide", "karaoke", "credits"]
LICENCE = "CC BY-SA 4.0"
CREDITS = f"""# Credits

The presets and classes in this folder are under {LICENCE}. They hold patterns and weights, and no audio.
They were learned from recordings by the people below, some of them retuned, filtered or resynthesised first.
The everyday sounds come from the ESC-10 and ESC-50 data sets by K. Piczak, with their labels; the grouping of
music into stems is model-labelled. `rtsep presets NAME` lists each recording and its origin.

| Author | Licence |
|---|---|
"""


class Build:
    def __init__(
        self, corpus: Path, work: Path, output: Path, threads: int | None, guide_steps: int | None, *, music: bool
    ) -> None:
        derive(corpus, work / "packages", work / "derived", music=music)
        self.guide_steps = guide_steps
        self.corpus, self.work, self.output, self.threads = Corpus(corpus, work / "derived"), work, output, threads

    def stems(self) -> None:
        training, validation = split(self.corpus.music())
        start = [first_atoms(name, pool, recipes.MUSIC, 64) for name, pool in training.items()]
        draw = partial(draw_clip, training, recipes.MUSIC)
        tuned = self._tune("stems", start, draw, recipes.music_validation(validation), Schedule(5000))
        self._save("stems", tuned, "The four parts of a song")

    def karaoke(self) -> None:
        """`stems`, with its three instruments summed. So the two have the very same vocals."""
        stems = storage.read_preset(self.output / "stems.rtsep")
        sources = (stems.sources[0], of_parts("accompaniment", stems.sources[1:]))
        karaoke = replace(stems, name="karaoke", sources=sources, description="A singer, and the band")
        storage.write_preset(karaoke, self.output / "karaoke.rtsep")

    def voice(self) -> None:
        training, validation = split({"voice": self.corpus.speech(), "noise": self.corpus.noise()})
        start = [first_atoms(name, pool, recipes.VOICE, 48) for name, pool in training.items()]
        draw = partial(draw_clip, training, recipes.VOICE)
        tuned = self._tune("voice", start, draw, recipes.validation_clips(validation, recipes.VOICE), Schedule(3000))
        self._save("voice", tuned, "Speech, and the noise around it")

    def classes(self) -> None:
        """Tuned against each other, and against untuned copies, so that classes which users learn can compete."""
        training, validation = split(self.corpus.classes())
        start = [
            learn_class(name, [r.example() for r in pool], atoms=96 if name == "speech" else 48)
            for name, pool in training.items()
        ]
        start = [replace(first, credits=credits_of(training[first.name])) for first in start]
        plain = [replace(first, name=recipes.untuned(first.name)) for first in start]
        draw = partial(recipes.draw_classes, training)
        schedule = Schedule(3000, learning_rate=0.012)
        for tuned in self._tune("classes", start, draw, recipes.class_validation(validation), schedule, plain):
            storage.write_dictionary(tuned, self.output / "classes" / f"{tuned.name}.rtsep", LICENCE)

    def flexible(self) -> None:
        training, _ = split(self.corpus.music())
        sources = [
            replace(flexible_source(name, excerpts(name, pool, recipes.MUSIC, 100)), credits=credits_of(pool))
            for name, pool in training.items()
        ]
        gentle = {"iterations": 1, "isolation": 0.3}  # a closer fit separates held-out mixtures worse
        self._save("flexible", sources, "The four parts, by harmonic patterns that adapt as the song plays", gentle)

    def stems_guide(self) -> None:
        training, validation = split(self.corpus.record())
        draw = partial(guide_mixtures.on_a_record, training, self._taught("stems", self.corpus.leads_to_teach()))
        self._guide(
            "stems", training, draw, guide_mixtures.record_validation(validation), loss.MUSIC, Schedule(5800, 16, 0.001)
        )
        path = self.output / "stems.rtsep"  # on held-out mixtures, a little of the dictionaries' own masks helps
        storage.write_preset(replace(storage.read_preset(path), defaults={"guide": 0.9}), path)

    def voice_guide(self) -> None:
        training, validation = split(self.corpus.desk())
        draw = partial(guide_mixtures.at_a_desk, training, self._taught("voice", self.corpus.noises_to_teach()))
        self._guide(
            "voice",
            training,
            draw,
            guide_mixtures.desk_validation(validation),
            loss.SPEECH,
            Schedule(8000, 12, 0.0005),
            refiner=True,
        )

    def credits(self) -> None:
        presets = [storage.read_preset(path) for path in self.output.glob("*.rtsep")]
        sources = [source for preset in presets for source in (*preset.sources, preset.guide) if source]
        sources += map(storage.read_dictionary, self.output.glob("classes/*.rtsep"))
        people = sorted({(c.author, c.licence) for source in sources for c in source.credits if c.author})
        rows = "".join(f"| {author} | {licence} |\n" for author, licence in people)
        write_text(self.output / "CREDITS.md", CREDITS + rows)

    def _taught(self, name: str, kinds: Pools) -> TaughtSounds:
        kinds = {kind: pool for kind, pool in split(kinds)[0].items() if pool}
        classes = {path.stem: storage.read_dictionary(path) for path in self.output.glob("classes/*.rtsep")}
        parts = storage.read_preset(self.output / f"{name}.rtsep").parts
        return TaughtSounds(list(kinds.values()), parts, [classes.get(kind) for kind in kinds])

    def _guide(
        self,
        name: str,
        pools: Pools,
        draw: Callable[[np.random.Generator], TrainingMixture],
        validation: Sequence[TrainingMixture],
        judged_by: loss.Loss,
        schedule: Schedule,
        *,
        refiner: bool = False,
    ) -> None:
        preset = storage.read_preset(path := self.output / f"{name}.rtsep")
        steps = self.guide_steps or schedule.steps
        schedule = replace(schedule, steps=steps, checks=steps // 200 + 1, seed=int(bool(preset.guide)))
        checkpoint = self.work / f"{name}-guide.safetensors"
        rng, names = np.random.default_rng(0), tuple(part.name for part in preset.parts)
        start = preset.guide or Guide(names, first_weights(len(names), rng))
        if refiner and not has_refiner(start.weights):
            start = replace(start, weights={**start.weights, **first_refiner(len(names), rng)})
        trainer = Trainer(
            preset.parts, draw, judged_by, schedule, start=start, validation=validation, checkpoint=checkpoint
        )

        def report() -> None:
            if trainer.step % 100 == 0:
                scores = " ".join(f"{score:.2f}" for score in trainer.scores_by_output_db.values())
                print(
                    f"{time.strftime('%X')} {name}'s guide {trainer.step}/{schedule.steps}, "
                    f"{time.process_time():.0f} s of processor, loss {trainer.mean_loss:.3f}, "
                    f"validation loss {trainer.losses[-1]:.3f} and SDR: {scores}",
                    flush=True,
                )

        learned_from = credits_of([recording for pool in pools.values() for recording in pool])
        credits = tuple(dict.fromkeys([*start.credits, *learned_from]))
        storage.write_preset(replace(preset, guide=replace(trainer.run(report), credits=credits)), path)

    def _tune(
        self,
        name: str,
        start: Sequence[Dictionary],
        draw: Callable[[np.random.Generator], Clip],
        validation: Sequence[Clip],
        schedule: Schedule,
        fixed: Sequence[Dictionary] = (),
    ) -> list[Dictionary]:
        checkpoint = self.work / f"{name}.safetensors"
        tuner = Tuner(start, draw, schedule, validation=validation, fixed=fixed, checkpoint=checkpoint)

        def report() -> None:
            if tuner.step % (schedule.steps // schedule.checks) == 0:
                scores = " ".join(f"{score:.2f}" for score in tuner.scores_db)
                print(
                    f"{time.strftime('%X')} {name} {tuner.step}/{schedule.steps}, validation SDR: {scores}", flush=True
                )

        return tuner.run(report, self.threads)

    def _save(
        self, name: str, sources: Sequence[Dictionary], description: str, defaults: dict[str, float] | None = None
    ) -> None:
        preset = Preset(name, tuple(sources), description, LICENCE, defaults=defaults or {})
        storage.write_preset(preset, self.output / f"{name}.rtsep")


def excerpts(name: str, pool: list[Recording], recipe: MixtureRecipe, count: int) -> list[Example]:
    rng, short = np.random.default_rng(0), replace(recipe, seconds=0.7, narrow=0)
    return [Example(draw_clip({name: pool}, short, rng).sources.T, RATE, Credit("")) for _ in range(count)]


def first_atoms(name: str, pool: list[Recording], recipe: MixtureRecipe, atoms: int) -> Dictionary:
    learned = learn_class(name, excerpts(name, pool, recipe, 2 * atoms), atoms=atoms)
    return replace(learned, credits=credits_of(pool))


def credits_of(pool: list[Recording]) -> tuple[Credit, ...]:
    return tuple(dict.fromkeys(recording.credit for recording in pool))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path, help="the folder with manifest.csv and train/")
    parser.add_argument("targets", nargs="*", default=TARGETS)
    parser.add_argument(
        "--work", type=Path, default=ROOT / "build" / "presets", help="for made-up audio and checkpoints"
    )
    parser.add_argument("--output", type=Path, default=ROOT / "presets")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--guide-steps", type=int, help="in place of as many as the shipped guides had")
    arguments = parser.parse_args()
    music = bool({"stems", "flexible", "stems-guide"} & set(arguments.targets))
    build = Build(
        arguments.corpus, arguments.work, arguments.output, arguments.threads, arguments.guide_steps, music=music
    )
    with threadpool_limits(1):
        for target in arguments.targets:
            getattr(build, target.replace("-", "_"))()
        build.credits()


if __name__ == "__main__":
    main()
