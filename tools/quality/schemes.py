"""The experiment of Bilen, Ozerov and Pérez (2016): silence each source for a while, mark that, and separate.

    python -m tools.quality.schemes SONGS [--only NAME ...]

SONGS holds a folder per song, with the files vocals, drums, bass and other. Each source rests for 30 % of the song,
starting a tenth later than the one before, so two of them get a solo and all play in the last 40 %. The order rotates
from song to song. The figures are mean SDR in dB, 10 log10(|source|² / |error|²).
"""

import argparse
from pathlib import Path

import numpy as np

from rtsep.engine.aligned import aligned
from rtsep.engine.stream import Engine
from rtsep.files.audio import find_audio, read_audio
from rtsep.files.labels import Region
from rtsep.learn.marks.annotated import SCHEMES, separate_annotated
from rtsep.learn.marks.annotated_preset import preset_from
from rtsep.model.library import load_preset

NAMES = ("vocals", "drums", "bass", "other")
REST, STAGGER, ALL_PLAY = 0.3, 0.1, 0.6  # shares of the song
FADE_S = 0.01


class MarkedSong:
    def __init__(self, folder: Path, rotation: int) -> None:
        files = {path.stem: read_audio(path) for path in find_audio([folder])}
        self.samplerate = files[NAMES[0]][1]
        frames = min(len(audio) for audio, _ in files.values())
        duration_s, time_s = frames / self.samplerate, np.arange(frames) / self.samplerate
        self.regions, gates = [], []
        for name, place in zip(NAMES, np.roll(range(len(NAMES)), rotation), strict=True):
            stop_s, resume_s = duration_s * place * STAGGER, duration_s * (place * STAGGER + REST)
            spans = [(0, stop_s), (resume_s, duration_s)]
            self.regions += [Region(name, start, end) for start, end in spans if end > start]
            gates.append(np.clip(np.maximum(stop_s - time_s, time_s - resume_s) / FADE_S, 0, 1))
        self.gates = np.array(gates, np.float32)[:, :, None]
        self.sources = np.stack([files[name][0][:frames] for name in NAMES]) * self.gates
        self.mixture = self.sources.sum(axis=0)
        self.all_play = slice(round(ALL_PLAY * frames), None)

    def annotated(self, scheme):
        result = separate_annotated(self.mixture, self.samplerate, self.regions, scheme=scheme)
        return [result.stem(name) for name in NAMES]

    def live(self, preset):
        engine = Engine(preset, samplerate=self.samplerate, channels=self.mixture.shape[1])
        stems = np.concatenate(list(aligned(engine, [self.mixture])), axis=1)
        return [stems[engine.sources.index(name)] for name in NAMES]

    def saved_preset(self):
        return self.live(preset_from("song", separate_annotated(self.mixture, self.samplerate, self.regions)))

    def even_split(self):
        return self.mixture * self.gates / np.maximum(self.gates.sum(axis=0), 1)

    def score(self, estimates):
        """Over the whole song, and where all play."""
        errors = self.sources - estimates
        return [
            np.mean(10 * np.log10(np.sum(self.sources[:, part] ** 2, (1, 2)) / np.sum(errors[:, part] ** 2, (1, 2))))
            for part in (slice(None), self.all_play)
        ]


METHODS = {
    "even split": MarkedSong.even_split,
    **{scheme: lambda song, scheme=scheme: song.annotated(scheme) for scheme in SCHEMES},
    "from the preset": lambda song: song.annotated(None),
    "saved preset": MarkedSong.saved_preset,
    "stems": lambda song: song.live(load_preset("stems")),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("songs", type=Path)
    parser.add_argument("--only", nargs="+", choices=METHODS, default=list(METHODS))
    arguments = parser.parse_args()
    folders = sorted(path for path in arguments.songs.iterdir() if path.is_dir())
    songs = [MarkedSong(folder, rotation) for rotation, folder in enumerate(folders)]
    print("| Method | Whole song | Where all play |\n|---|---|---|")
    for name in arguments.only:
        whole, all_play = np.mean([song.score(METHODS[name](song)) for song in songs], axis=0)
        print(f"| {name} | {whole:.2f} | {all_play:.2f} |", flush=True)


if __name__ == "__main__":
    main()
