"""The recordings that each preset is tuned on, how often each is drawn, and which are held out."""

import csv
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from rtsep.files.audio import read_audio
from rtsep.learn.examples import Example
from rtsep.learn.mixtures import Recording
from rtsep.learn.stems import Pools
from rtsep.model.preset import Credit

# Performers and pieces that no preset is tuned on. Checkpoints and settings are chosen on them.
_HELD_OUT = re.compile(
    r"vocadito|nitech|smstools-(female|vignesh)|slakh-00049|groove_soul|stemgmd-bluebird_funk|sonicpi_loop_breakbeat"
    r"|tone3000-(downtown|john|poppunk)|freepats_yr_pick|massey|sectoid_feelings|freedoom\d5"
    r"|libri\d*7$|nuwave2_0[0-3]|^\d*7$|blanket-(coffee|city|boat)|ambient-wind|freesound-\d*7$"
    r"|_\d7_\d+bpm$|^track\d*7$"
)


def held_out(name: str) -> bool:
    return bool(_HELD_OUT.search(name))


class Corpus:
    """`root` holds manifest.csv and train/; `derived` holds what `tools.presets.material.derive` made from them."""

    def __init__(self, root: Path, derived: Path) -> None:
        self.train, self.derived = root / "train", derived
        with (root / "manifest.csv").open(encoding="utf-8") as file:
            self._credits = {
                root / row["path"]: Credit(
                    row["path"].removeprefix("train/"), row["author"], row["licence"], row["origin"]
                )
                for row in csv.DictReader(file)
            }
        for listing in derived.glob("*.csv"):
            self._credits |= {
                derived / row["path"]: Credit(
                    row["origin"].split(":")[-1], row["author"], row["licence"], row["origin"]
                )
                for row in csv.DictReader(listing.read_text("utf-8").splitlines())
            }
        self._readers = {path.stem: credit for path, credit in self._credits.items() if "speech" in path.parts}

    def music(self) -> Pools:
        """The shares favour real performances over rendered and made-up ones."""
        pools = {
            source: self._share(0.45, self.train.glob(f"solo/{source}/*"))
            + self._share(0.15, self.train.glob(f"songs/*/{source}.ogg"))
            + self._share(0.4, self.train.glob(f"rendered/{source}/*"))
            for source in ("vocals", "drums", "bass", "other")
        }
        pools["vocals"] += self._share(0.5, self.derived.glob("sung/*")) + self._share(0.1, self.derived.glob("wide/*"))
        return pools

    def speech(self) -> list[Recording]:
        return self._share(0.8, self.derived.glob("wide/*")) + self._share(0.2, self.train.glob("speech/fullband/*"))

    def noise(self) -> list[Recording]:
        voiced = {"breathing", "coughing", "crying_baby", "laughing", "sneezing", "snoring"}
        return (
            self._share(0.25, self.train.glob("ambience/*"))
            + self._share(0.2, (path for path in self.train.glob("sounds/*/*") if path.parent.name not in voiced))
            + self._share(0.3, self.derived.glob("coloured/*"))
            + self._share(0.2, self.derived.glob("babble/*"))
            + self._share(0.05, self.train.glob("rendered/other/*"))
        )

    def record(self) -> Pools:
        """For the music's guide, which learns more from real singers and from produced music than dictionaries do."""
        pools = self.music()
        pools["vocals"] += self._share(0.2, self.train.glob("solo/vocals/*"))
        pools["vocals"] += self._share(0.06, self.train.glob("speech/[fl][ua]*/*"))
        pools["vocals"] += self._share(0.06, self.derived.glob("prompts/*"))
        pools["drums"] += self._share(0.45, self.train.glob("loops/*"))
        for source, share in (("vocals", 0.35), ("drums", 0.25), ("bass", 0.45), ("other", 0.6)):
            pools[source] += self._share(share, self.derived.glob(f"band/*/{source.replace('vocals', 'libri*')}.flac"))
        return pools | {"backing": self._share(1, self.derived.glob("backing/*"))}

    def desk(self) -> Pools:
        """For the voice's guide: talkers, sounds that come and go, and steady ones."""
        train, derived, share = self.train.glob, self.derived.glob, self._share
        return {
            "voice": share(0.44, derived("dry/libri*"))
            + share(0.12, derived("wide/*"))
            + share(0.08, derived("read/*"))
            + share(0.15, derived("prompts/*"))
            + share(0.07, train("speech/fullband/*"))
            + share(0.04, derived("dry/[an][pu]*"))
            + share(0.015, train("sounds/laughing/*"))
            + share(0.07, derived("dry/artikulate*"))
            + share(0.03, train("solo/vocals/*")),
            "events": share(0.74, (path for path in train("sounds/*/*") if path.parent.name != "laughing"))
            + share(0.05, train("sounds/keyboard_typing/*"))
            + share(0.08, derived("knocks/*"))
            + share(0.05, derived("backing/*"))
            + share(0.04, train("solo/other/*"))
            + share(0.04, train("loops/*")),
            "steady": share(0.27, train("ambience/*"))
            + share(0.05, train("ambience/cafe*"))
            + share(0.22, derived("coloured/*"))
            + share(0.25, derived("street/*"))
            + share(0.2, derived("babble/*"))
            + share(0.1, derived("buzz/*"))
            + share(0.04, derived("backing/*")),
        }

    def noises_to_teach(self) -> Pools:
        """By kind. Each instrument and steady noise is a kind of its own."""
        kinds = {name: pool for name, pool in self.classes().items() if name not in ("speech", "laughing")}
        singles = [*self.train.glob("ambience/*"), *sorted(self.train.glob("solo/other/*"))[::3]]
        singles += [self.derived / f"{kind}/{n}.flac" for kind in ("buzz", "knocks", "babble") for n in range(4)]
        return kinds | {str(path): self._share(1, [path]) for path in sorted(singles)}

    def leads_to_teach(self) -> Pools:
        """Instruments, and most often those that are taken for a voice."""
        paths = sorted(self.train.glob("solo/other/*"))
        paths += 4 * [path for path in paths if re.search("brass|sax|cello|strings|organ|lead", path.name)]
        paths += sorted(self.train.glob("rendered/other/*"))[::3] + sorted(self.train.glob("songs/*/other.ogg"))
        paths += sorted(self.derived.glob("band/*/other.flac"))[::3]
        return {str(number): self._share(1, [path]) for number, path in enumerate(paths)}

    def classes(self) -> Pools:
        pools = {folder.name: self._share(1, folder.iterdir()) for folder in sorted(self.train.glob("sounds/*"))}
        alike = {"rain": "rain", "crackling_fire": "fire", "sea_waves": "waves", "wind": "wind", "train": "train"}
        alike |= {"chirping_birds": "birds", "crickets": "crickets", "thunderstorm": "storm"}
        for name, prefix in alike.items():
            pools[name] += self._share(0.25, self.train.glob(f"ambience/{prefix}-*"))
        return pools | {"speech": self.speech()}

    def _share(self, share: float, paths: Iterable[Path]) -> list[Recording]:
        """Recordings whose weights sum to `share`. A longer one is drawn more often, but not in proportion."""
        found = [recording for path in sorted(paths) if (recording := self._read(path))]
        total = sum(len(recording.audio) ** 0.5 for recording in found)
        return [Recording(r.audio, r.credit, r.performer, r.piece, share * len(r.audio) ** 0.5 / total) for r in found]

    @cache  # noqa: B019  one corpus lives as long as the process
    def _read(self, path: Path) -> Recording | None:
        credit = (
            self._credits.get(path) or self._readers.get(path.stem) or Credit(f"synthetic {path.parent.name} noise")
        )
        if "songs" in path.parts[-3:]:
            performer = piece = path.parent.name
        elif "band" in path.parts[-3:]:
            performer = piece = f"band-{path.parent.name}-song"
        else:
            performer, piece = path.stem, re.match(r"freedoom\d+|slakh-\d+|", path.stem)[0]
        return Recording.of(Example(*read_audio(path), credit), performer, piece)


def split(pools: Pools) -> tuple[Pools, Pools]:
    """Training and validation pools."""
    return tuple(
        {name: [r for r in pool if held_out(r.performer) == wanted] for name, pool in pools.items()}
        for wanted in (False, True)
    )
