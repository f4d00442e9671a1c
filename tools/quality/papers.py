"""The comparisons of El Badawy, Duong and Ozerov (2014, 2016), with plain Itakura-Saito dictionaries on whole files.

    python -m tools.quality.papers CORPUS [--divergence kl]

Dictionaries are learned from CORPUS/train (sounds/CLASS and speech) and scored on CORPUS/dev/sounds, at 16 kHz as in
the papers. Each penalty's sparsity is chosen on mixtures of training clips that the dictionaries never saw.
Semi-supervised runs know one of the two classes, the first and the second in turn. The figures are mean
NSDR / NSIR in dB.
"""

import argparse
import functools
from dataclasses import replace
from pathlib import Path

import numpy as np
import soxr

from rtsep.engine.offline import separate_whole
from rtsep.files.audio import find_audio
from rtsep.learn.evaluation import average, evaluate
from rtsep.learn.examples import Example, read_examples
from rtsep.learn.ranking import best_examples
from rtsep.learn.uscm import learn_class, learn_single
from rtsep.model.preset import Method, combine

SAMPLERATE = 16000
CLIP_S = 5
EXAMPLES_PER_CLASS = 16
SPARSITIES = (0.1, 0.5, 1.0)

# Each with its published figures: table 1 of 2014, and tables II (supervised) and III (semi-supervised) of 2016.
SINGLE_DICTIONARIES = {
    "One dictionary, all examples": (None, "2.0 / 6.6"),
    "One dictionary, best 3 by temporal correlation": ("temporal", "2.4 / 7.1"),
    "One dictionary, best 3 by feature correlation": ("feature", "3.2 / 7.8"),
}
PENALTIES = {
    "No penalty": (None, "1", "3.1 / 7.5", ""),
    "Block": ("block", "1", "5.14 / 9.80", "0.74 / 4.66"),
    "Component": ("component", "1", "5.91 / 10.67", "1.98 / 6.22"),
    "Relative block, γ = 1": ("relative-block", "1", "4.78 / 9.27", "1.68 / 6.03"),
    "Relative component, γ = 1": ("relative-component", "1", "6.15 / 10.70", "2.31 / 6.64"),
    "Relative block, γ = 1/G": ("relative-block", "1/G", "5.03 / 9.44", "1.09 / 5.74"),
    "Relative component, γ = 1/G": ("relative-component", "1/G", "5.96 / 10.72", ""),
}

Case = dict[str, np.ndarray]  # each class's (frames, 1) part of a mixture


def read_clips(paths: list[Path]) -> list[Example]:
    def resampled(example: Example) -> np.ndarray:
        mono = example.audio[: CLIP_S * example.samplerate].mean(axis=1, keepdims=True)
        return soxr.resample(mono, example.samplerate, SAMPLERATE)

    return [replace(example, audio=resampled(example), samplerate=SAMPLERATE) for example in read_examples(paths)]


def mixed_evenly(parts: Case) -> Case:
    frames = min(map(len, parts.values()))
    return {name: 0.1 * audio[:frames] / audio[:frames].std() for name, audio in parts.items()}


class PaperComparison:
    def __init__(self, corpus: Path, divergence: str) -> None:
        self.divergence = divergence
        self.cases = [
            mixed_evenly({Path(clip.credit.title).stem: clip.audio for clip in read_clips([folder])})
            for folder in sorted((corpus / "dev" / "sounds").iterdir())
        ]
        self.examples, held_out = {}, {}
        for name in {name for case in self.cases for name in case}:
            files = find_audio([corpus / "train" / (name if name == "speech" else f"sounds/{name}")])
            held_out[name], *self.examples[name] = read_clips(files[:: max(len(files) // EXAMPLES_PER_CLASS, 1)])
        pairs = dict.fromkeys(map(tuple, self.cases))
        self.validation = [mixed_evenly({name: held_out[name].audio for name in pair}) for pair in pairs]
        self.models = {name: learn_class(name, clips, divergence=divergence) for name, clips in self.examples.items()}
        self.single = functools.cache(lambda name, clips: learn_single(name, clips, divergence=divergence))

    def single_dictionary(self, ranking: str | None) -> dict[str, float]:
        scores = []
        for case in self.cases:
            dictionaries = []
            for name in case:
                clips = self.examples[name]
                if ranking:
                    clips = best_examples(clips, sum(case.values()), SAMPLERATE, method=ranking)
                dictionaries.append(self.single(name, tuple(clips)))
            scores += score(list(case.values()), dictionaries, Method(self.divergence), sparsity=0)
        return average(scores)

    def universal(self, cases: list[Case], method: Method, known: int, sparsity: float) -> dict[str, float]:
        scores = []
        for number, case in enumerate(cases):
            names = list(case)[:: -1 if number % 2 else 1]
            dictionaries = [self.models[name] for name in names[:known]]
            scores += score([case[name] for name in names], dictionaries, method, sparsity)
        return average(scores)

    def penalised(self, penalty: str | None, gamma: str, known: int) -> str:
        if not penalty:
            return cell(self.universal(self.cases, Method(self.divergence), known, sparsity=0))
        method = Method(self.divergence, penalty, gamma)
        best = max(SPARSITIES, key=lambda sparsity: self.universal(self.validation, method, known, sparsity)["nsdr"])
        return f"{cell(self.universal(self.cases, method, known, best))} ({best})"


def score(sources: list[np.ndarray], dictionaries: list, method: Method, sparsity: float) -> list[dict[str, float]]:
    preset = combine("comparison", dictionaries, method=method)  # one dictionary gets a background
    estimates = separate_whole(preset, sum(sources), SAMPLERATE, latency_ms=46.6, settings={"sparsity": sparsity})
    return evaluate(np.stack(sources), estimates, SAMPLERATE)


def cell(scores: dict[str, float]) -> str:
    return f"{scores['nsdr']:.2f} / {scores['nsir']:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--divergence", choices=["is", "kl"], default="is")
    arguments = parser.parse_args()
    comparison = PaperComparison(arguments.corpus, arguments.divergence)
    print(
        "| Method | Supervised (sparsity) | Published | Semi-supervised (sparsity) | Published |\n" + "|---" * 5 + "|"
    )
    for title, (ranking, published) in SINGLE_DICTIONARIES.items():
        print(f"| {title} | {cell(comparison.single_dictionary(ranking))} | {published} | | |", flush=True)
    for title, (penalty, gamma, published, published_semi) in PENALTIES.items():
        supervised, semi = (comparison.penalised(penalty, gamma, known) for known in (2, 1))
        print(f"| {title} | {supervised} | {published} | {semi} | {published_semi} |", flush=True)


if __name__ == "__main__":
    main()
