"""Each parser, with good inputs to start from. A target gets a scratch folder, and imports only what it needs."""

import gzip
import io
import json
import shutil
import struct
import zlib
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests/fixtures"


class Target(NamedTuple):
    parse: Callable[[bytes], object]
    seeds: Sequence[bytes]


def labels(folder: Path) -> Target:
    from rtsep.files.labels import read_labels

    texts = [
        "0.5\t1\tChœur\n\\\t100\t2 kHz\n2\t2\tसितार\n",
        'Title\nstart;end;source;notes\n1,5;1:02,5;C#;"a\nb"\n1.000,5;2e3;C',
        "#,Name,Start,End,Length\nM1,a,0:00.000,,\nR1,b,1.1.00,0:02.000,0:02.000",
        "Name\tStart\tDuration\tTime Format\na\t480\t960\t48000 Hz\nb\t00:00:01:06\t00;00;01;00\t30 fps",
        "WEBVTT\n\n00:01.200 --> 01:02.000\ndrums",
        "1.200000000,0,60.800000000,鼓",
    ]
    seeds = [text.encode(encoding, "replace") for text in texts for encoding in ("utf-8", "gbk")]
    return Target(lambda data: read_labels(_saved(folder / "labels.txt", data)), [*seeds, texts[0].encode("utf-16")])


def playlists(folder: Path) -> Target:
    from rtsep.files.audio import find_audio
    from rtsep.files.playlist import PLAYLIST_SUFFIXES, expand_playlists

    _saved(folder / "Music/Été 1.wav", b"")
    texts = {
        ".m3u": "#EXTM3U\n#EXTINF:1,a\nE:\\music\\%C3%89t%C3%A9%201.wav\nfile:///Music/Été 1.wav\nset.m3u\n~/a",
        ".pls": "[playlist]\nFile2=../Music/Été 1.wav\nFile1=set.m3u",
        ".xspf": "<trackList><track><location>Music/a&amp;b&#46;wav</location></track>",
        ".wpl": '<media src="..\\Music\\a.wav"/>',
    }

    def parse(data: bytes) -> None:
        suffix = PLAYLIST_SUFFIXES[sum(data[:1]) % len(PLAYLIST_SUFFIXES)]
        tracks = expand_playlists([_saved(folder / f"set{suffix}", data[1:])])
        find_audio(track for track in tracks if track.suffix == ".wav")  # not "/", which would be searched whole

    return Target(parse, [bytes([PLAYLIST_SUFFIXES.index(suffix)]) + text.encode() for suffix, text in texts.items()])


def tags(folder: Path) -> Target:
    """What is read must also be fit to write."""
    from rtsep.files.containers import flac, id3, riff
    from rtsep.files.tags import parse_tags

    def parse(data: bytes) -> None:
        if found := parse_tags(io.BytesIO(data), cover=True):
            riff.tag_chunks(found.texts(), id3.tag(found.texts(), b"", ""))
            flac.comment_block(found.texts())

    return Target(parse, [*_recordings(folder), _movie()])


def containers(folder: Path) -> Target:
    """Walking MP3, FLAC, Ogg and WAV files, and decoding the parts that were found."""
    from rtsep.files.audio import AudioReader

    def parse(data: bytes) -> None:
        with AudioReader(_saved(folder / "sound.mp3", data)) as reader:
            reader.read(4000)
            reader.seek(reader.frames // 2)
            reader.read(10)

    recordings = _recordings(folder)
    return Target(parse, [*recordings, *(2 * recording for recording in recordings)])


def pipes(folder: Path) -> Target:
    from rtsep.files.decoders.piped import PeekableBytes, WavDecoder

    wav = _recordings(folder)[0]
    return Target(lambda data: WavDecoder(PeekableBytes(io.BytesIO(data).read)).read(1000), [wav, 2 * wav])


def boxes(folder: Path) -> Target:
    from rtsep.files.containers import mp4
    from rtsep.files.stem_mp4 import stem_names

    def parse(data: bytes) -> None:
        file = io.BytesIO(data)
        list(mp4.parts(file))
        mp4.is_fragmented(file)
        mp4.gapless_frames(file, range(len(data)), 0, 44100)
        stem_names(_saved(folder / "song.stem.mp4", data))

    return Target(parse, [_movie(), _movie().replace(b"iTunSMPB", b"iTunNORM")])


def presets(folder: Path) -> Target:
    """An input is the header, a zero byte and the tensors, so that the header may change its length.

    A guide's tensors are too large for an input, so they stand in when it has none.
    """
    from rtsep.model.storage import read_dictionary, read_preset

    def parse(data: bytes) -> None:
        header, _, tensors = data.partition(b"\0")
        tensors = tensors or guided_tensors
        path = _saved(folder / "preset.rtsep", struct.pack("<Q", len(header)) + header + tensors)
        (read_preset if b'"preset' in header else read_dictionary)(path)

    def opened_up(data: bytes) -> bytes:
        end = 8 + int.from_bytes(data[:8], "little")
        return data[8:end] + b"\0" + data[end:]

    guided_header, _, guided_tensors = opened_up(gzip.decompress(*_samples("guided.rtsep.gz"))).partition(b"\0")
    return Target(parse, [*map(opened_up, _samples("*.rtsep")), guided_header])


def scenes(folder: Path) -> Target:
    from rtsep.control.scenes import read_scene

    return Target(lambda data: read_scene(_saved(folder / "scene.toml", data)), _samples("scene*.toml"))


def profiles(folder: Path) -> Target:
    from rtsep.control.midi.profile import load_profile

    shipped = [(ROOT / f"rtsep/control/midi/profiles/{name}.toml").read_bytes() for name in ("default", "x-touch-mini")]
    return Target(lambda data: load_profile(_saved(folder / "profile.toml", data)), _samples("profile*.toml") + shipped)


def store(folder: Path) -> Target:
    """An input is the name of one of the store's files, a line feed, and what replaces that file."""
    from rtsep.tracks.settings import read_settings
    from rtsep.tracks.store_entry import StoreEntry

    sample = next(FIXTURES.rglob("track.json")).parent
    entry = StoreEntry(shutil.copytree(sample, folder / "entry"), nullcontext)
    shutil.copy(next(FIXTURES.rglob("settings.json")), entry.folder)
    paths = {path.name.encode(): path for path in entry.folder.rglob("*") if path.suffix in (".json", ".bin")}
    good = {name: path.read_bytes() for name, path in paths.items()}

    def parse(data: bytes) -> None:
        name, _, content = data.partition(b"\n")
        if name not in paths:
            return
        paths[name].write_bytes(content)
        try:
            read_settings(entry.folder / "settings.json")
            entry.outline()
            if stems := entry.stems():
                stems.levels()
            for holder in (entry.analysis(), entry.marks()):
                if holder and holder.grid:
                    holder.grid.snap(10.0)
        finally:
            paths[name].write_bytes(good[name])

    return Target(parse, [name + b"\n" + content for name, content in good.items()])


def packed_stems(folder: Path) -> Target:
    """An input is tried as a stem's whole file, and as one chunk whose checksum is right."""
    from rtsep.tracks.stems.codec import open_stem
    from rtsep.tracks.store_entry import read_stems

    stems = read_stems(shutil.copytree(FIXTURES / "format-2/stems", folder / "stems"))
    assert stems

    def parse(data: bytes) -> None:
        for content in (data[:8] and struct.pack("<II", len(data[8:]), zlib.crc32(data[8:])) + data[8:], data):
            stems.files[0].write_bytes(content)
            with closing(open_stem(stems, 0)) as stem:
                stem.read(stems.frames)

    return Target(parse, [path.read_bytes() for path in stems.files])


def dj_libraries(folder: Path) -> Target:
    """rekordbox's, Traktor's and Mixxx's files, from reading them to the library's list and a deck's grid."""
    import soundfile

    from rtsep.tracks.collection.imported import take_imported
    from rtsep.tracks.importing.merge import import_library
    from rtsep.tracks.library import Library
    from rtsep.tracks.store import Store

    tracks, store = [folder / "Music" / f"{name}.wav" for name in ("Été 1", "Live")], Store(folder / "store")
    for number, track in enumerate(tracks):
        soundfile.write(_saved(track, b""), [number / 2] * 8000, 8000)

    def parse(data: bytes) -> None:
        (store.folder / "library.sqlite").unlink(missing_ok=True)
        import_library(_saved(folder / "export", data), store)
        for track in tracks:
            take_imported(store, store.find(track), track)
        (library := Library(store)).rescan()
        library.search(data[-40:].decode(errors="replace"), "key")

    return Target(parse, _samples("dj-libraries/*"))


def library_database(folder: Path) -> Target:
    from rtsep.tracks.collection.history import night, track_list
    from rtsep.tracks.collection.imported import take_imported
    from rtsep.tracks.library import Library
    from rtsep.tracks.store import Store

    store, track = Store(folder / "store"), Path("/music/Live.wav")

    def parse(data: bytes) -> None:
        _saved(store.folder / "library.sqlite", data)
        (library := Library(store)).rescan()
        library.playlist_sizes()
        take_imported(store, store.entry("entry"), track)
        track_list(night(store), ".csv")
        library.playlists.move("Mine", 0, 1)

    return Target(parse, _samples("library.sqlite"))


def console(_folder: Path) -> Target:
    """The messages of the live socket, for the parameters of two decks, with nothing behind them."""
    from rtsep.console.routes.page_messages import PageMessages
    from rtsep.model.library import load_preset
    from rtsep.model.parameters import ParameterStore
    from rtsep.show.session import Session

    parameters = ParameterStore()
    with Session(load_preset("karaoke"), samplerate=48000, decks=True, live=False) as session:
        for parameter in session.parameters:
            parameters.add(parameter, lambda _: None)
    moves = [{"value": 1}, {"text": "3/4", "ask": True}, {"value": 1, "held": True}, {"position": 0.5}, {"steps": -1}]
    names = ("vocals.gain", "b.speed", "block_size", "play", "nudge", "seek")
    seeds = [json.dumps({"name": name, **move}).encode() for name in names for move in moves]
    page_messages = PageMessages(parameters, lambda _topics: None)
    return Target(lambda data: page_messages.take(data.decode(errors="replace")), [*seeds, b'{"watch": ["decks"]}'])


def effects(_folder: Path) -> Target:
    from rtsep.effects.spec import parse_spec

    seeds = [b"ladspa:amp,gain=-6dB,wet=0.5", b"lv2:urn:example:plate,preset=Hall", b'vst3:/a b/c.vst3,file="x,y"']
    return Target(lambda data: parse_spec(data.decode(errors="surrogateescape")), seeds)


TARGETS = {
    target.__name__: target
    for target in (
        labels,
        playlists,
        tags,
        containers,
        pipes,
        boxes,
        presets,
        scenes,
        profiles,
        store,
        packed_stems,
        dj_libraries,
        library_database,
        console,
        effects,
    )
}


def _saved(path: Path, data: bytes) -> Path:
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(data)
    return path


def _samples(pattern: str) -> list[bytes]:
    return [path.read_bytes() for path in sorted(FIXTURES.rglob(pattern))]


def _recordings(folder: Path) -> list[bytes]:
    """A short, tagged sound in each format that rtsep writes, WAV first, and in those that it only reads."""
    import numpy as np
    import soundfile

    from rtsep.files.audio import OUTPUT_SUFFIXES, AudioWriter
    from rtsep.files.tags import Cover, Tags

    sound = np.sin(np.arange(200.0))[:, None] / 2
    tagged = Tags("Été", "A", "B", 124.5, "Am", Cover(b"\x89PNG", "image/png"), comment="C")
    paths = [folder / f"seed{suffix}" for suffix in (*OUTPUT_SUFFIXES, ".aiff", ".w64", ".rf64", ".caf", ".au")]
    for path in paths:
        if path.suffix in OUTPUT_SUFFIXES:
            with AudioWriter(path, 48000, 1, tags=tagged) as writer:
                writer.write(sound)
        else:
            soundfile.write(path, sound, 48000)
    return [path.read_bytes() for path in paths]


def _movie() -> bytes:
    """The boxes of a stem file that rtsep reads, and no audio."""

    def box(kind: bytes, *content: bytes) -> bytes:
        return struct.pack(">I4s", 8 + sum(map(len, content)), kind) + b"".join(content)

    clock = struct.pack(">12xII", 44100, 5000)
    edits = box(b"edts", box(b"elst", struct.pack(">4xIIiI", 1, 3000, 1024, 65536)))
    track = box(b"trak", edits, box(b"mdia", box(b"mdhd", clock), box(b"hdlr", bytes(8), b"soun")))
    text = struct.pack(">II", 1, 0)
    note = box(b"name", bytes(4), b"iTunSMPB") + box(b"data", text, b" 00000000 00000840 00000000 0000000000000B00")
    items = box(b"ilst", box(b"\xa9nam", box(b"data", text, b"Title")), box(b"----", note))
    manifest = box(b"stem", json.dumps({"version": 1, "stems": [{"name": "Drums"}, {"name": "Vox"}]}).encode())
    user_data = box(b"udta", box(b"meta", bytes(4), items), manifest)
    return box(b"ftyp", b"M4A ") + box(b"moov", box(b"mvhd", clock), track, user_data)
