import numpy as np
import pytest
import soxr
from support.media import error_db, ffmpeg, needs_ffmpeg
from support.tracks import NAMES, RATE, prepare_with, song, write, write_song

from rtsep.errors import RtsepError
from rtsep.files.audio import read_audio
from rtsep.tracks.prepare import PrepareOptions, prepare
from rtsep.tracks.reader import PreparedReader
from rtsep.tracks.stems.layouts import StemFolder, read_output
from rtsep.tracks.stems.tuning_tracks import prepared_tracks
from rtsep.tracks.store import Store


def take(path, folder):
    return prepare(path, Store(), PrepareOptions(own=StemFolder(folder)))


def played(path):
    stems = Store().find(path).stems()
    with PreparedReader(path, stems) as reader:
        buses = np.concatenate(list(reader.blocks()), axis=1)
    assert error_db(buses.sum(axis=0), read_audio(path)[0]) < -120
    return dict(zip(stems.names, buses, strict=True))


@pytest.mark.parametrize(
    "layout",
    [
        "separated/htdemucs/{track}/{stem}.wav",
        "{track}/{stem}.flac",
        "{track}_({Stem})_htdemucs_ft.flac",
        "7_{track}_({Stem}).wav",
        "1700000000_7_{track}_UVR-MDX-NET_({Stem}).wav",
        "MODEL/{track}/1_{track}_({Stem}).wav",
    ],
)
def test_each_layout_is_matched_to_its_tracks(tmp_path, layout):
    titles = ("01_Song", "01_Song_(Bass) v1.2")
    songs = [write_song(tmp_path / f"{title}.wav", seed) for seed, title in enumerate(titles)]
    for title, stems in zip(titles, songs, strict=True):
        for name, audio in stems.items():
            write(tmp_path / "out" / layout.format(track=title, stem=name, Stem=name.title()), audio)
    for title, stems in zip(titles, songs, strict=True):
        assert take(tmp_path / f"{title}.wav", tmp_path / "out").stems == NAMES
        assert all(error_db(audio, stems[name]) < -80 for name, audio in played(tmp_path / f"{title}.wav").items())


@pytest.mark.parametrize(
    ("rate", "own_rate", "late", "own_late"),
    [
        (44100, 44100, 1105, 0),
        (44100, 44100, -1105, 0),
        (48000, 44100, 0, 0),
        (48000, 44100, 0, 1105),
        (44100, 48000, -2257, 0),
    ],
)
def test_stems_are_put_in_step(tmp_path, rate, own_rate, late, own_late):
    stems = write_song(tmp_path / "song.wav", samplerate=rate)
    for name, audio in stems.items():
        audio = soxr.resample(np.pad(audio, ((max(late, 0), 0), (0, 0)))[max(-late, 0) :], rate, own_rate)
        write(tmp_path / f"out/song/{name}.wav", np.pad(audio, ((own_late, 0), (0, 0))), own_rate)
    take(tmp_path / "song.wav", tmp_path / "out")
    found = played(tmp_path / "song.wav")
    assert max(error_db(found[name][3000:-3000], stems[name][3000:-3000]) for name in NAMES) < -70


@needs_ffmpeg
def test_mp3_stems_with_no_gapless_header_are_put_in_step(tmp_path):
    stems = write_song(tmp_path / "song.wav", samplerate=48000)
    (tmp_path / "out/song").mkdir(parents=True)
    for name, audio in {"vocals": stems["vocals"], "no_vocals": sum(stems.values()) - stems["vocals"]}.items():
        source = write(tmp_path / "part.wav", audio, 48000)
        ffmpeg("-i", source, "-ar", 44100, "-b:a", "320k", "-write_xing", 0, tmp_path / f"out/song/{name}.mp3")
    take(tmp_path / "song.wav", tmp_path / "out")
    assert error_db(played(tmp_path / "song.wav")["vocals"], stems["vocals"]) < -30


@needs_ffmpeg
def test_stems_stay_in_step_when_a_tagger_drops_the_gapless_header(tmp_path):
    stems = song(samplerate=44100)
    ffmpeg("-i", write(tmp_path / "a.wav", sum(stems.values()), 44100), "-b:a", "320k", tmp_path / "song.mp3")
    prepare_with(tmp_path / "song.mp3", stems, samplerate=44100)
    ffmpeg("-i", tmp_path / "song.mp3", "-c", "copy", "-write_xing", 0, tmp_path / "retagged.mp3")
    found = played(tmp_path / "retagged.mp3")
    assert error_db(found["vocals"][1105:][:200000], stems["vocals"][:200000]) < -80


@pytest.mark.parametrize("strange", [NAMES, ("vocals",), ("bass",)])
def test_stems_of_another_song_are_refused_by_name(tmp_path, strange):
    stems, other = write_song(tmp_path / "song.wav"), song(seed=1)
    with pytest.raises(RtsepError, match=rf"song.{strange[0]}\.wav.*another song"):
        prepare_with(tmp_path / "song.wav", stems | {name: other[name] for name in strange})
    assert Store().find(tmp_path / "song.wav").stems() is None


def test_stems_of_another_edit_are_refused(tmp_path):
    stems = write_song(tmp_path / "song.wav")
    with pytest.raises(RtsepError, match=r"lasts 3\.0 s"):
        prepare_with(tmp_path / "song.wav", {name: audio[: 3 * RATE] for name, audio in stems.items()})


def test_tracks_of_one_name_and_renamed_tracks_find_their_own(tmp_path):
    for seed, (track, folder) in enumerate([("a/Intro", "x/Intro"), ("b/Intro", "y/Intro"), ("New", "z/Old")]):
        for name, audio in write_song(tmp_path / f"{track}.wav", seed).items():
            write(tmp_path / "out" / folder / f"{name}.wav", audio)
    for seed, track in enumerate(["a/Intro", "b/Intro", "New"]):
        take(tmp_path / f"{track}.wav", tmp_path / "out")
        assert error_db(played(tmp_path / f"{track}.wav")["bass"], song(seed)["bass"]) < -80
    write_song(tmp_path / "Stranger.wav", 9)
    assert take(tmp_path / "Stranger.wav", tmp_path / "out").lacks_own


def test_what_repeats_other_stems_is_dropped_and_a_silent_stem_is_kept(tmp_path):
    stems = song() | {"piano": np.zeros((5 * RATE, 2))}
    path = write(tmp_path / "song.wav", whole := sum(stems.values()))
    outcome = prepare_with(path, stems | {"mixture": whole, "copy": whole, "instrumental": whole - stems["vocals"]})
    assert outcome.stems == ("vocals", "drums", "bass", "piano", "other")


def test_an_instrumental_alone_gives_the_vocals(tmp_path):
    stems = write_song(tmp_path / "song.wav")
    prepare_with(tmp_path / "song.wav", {"instrumental": sum(stems.values()) - stems["vocals"]})
    assert error_db(played(tmp_path / "song.wav")["vocals"], stems["vocals"]) < -80


def test_a_stem_that_its_tool_turned_down_is_turned_up_again(tmp_path):
    stems = {name: 3 * audio for name, audio in song().items()}
    prepare_with(write(tmp_path / "song.wav", sum(stems.values())), stems | {"drums": 0.7 * stems["drums"]})
    assert error_db(played(tmp_path / "song.wav")["drums"], stems["drums"]) < -50


@pytest.mark.parametrize("channels", [1, 6])
def test_stereo_stems_serve_a_track_of_other_channels(tmp_path, channels):
    stems = song()
    whole = sum(stems.values())
    audio = whole.mean(axis=1) if channels == 1 else np.pad(whole, ((0, 0), (0, 4)))
    prepare_with(write(tmp_path / "song.wav", audio), stems)
    assert (
        error_db(
            played(tmp_path / "song.wav")["vocals"].mean(axis=1) * max(channels / 2, 1), stems["vocals"].mean(axis=1)
        )
        < -70
    )


@pytest.mark.parametrize(
    ("track", "files", "names"),
    [
        ("Song", ["a/b/vocals.wav", "a/b/no_vocals.wav", "log.txt"], ("vocals", "no_vocals")),
        ("Drum and Bass", ["Drum and Bass_vocals.wav", "Drum and Bass_other.wav"], ("vocals", "other")),
        ("A_(Mix)", ["A_(Mix)_(Vocals)_m.flac", "A_(Mix)_(No Vocals)_m.flac"], ("vocals", "no_vocals")),
        ("A_(Mix)", ["A_(Mix)_vocals.wav", "A_(Mix)_drums.wav"], ("vocals", "drums")),
        ("A: B", ["A_ B_(Vocals)_m.flac", "A_ B_(Instrumental)_m.flac"], ("vocals", "instrumental")),
        ("Song", ["vocals/Song.wav", "drums/Song.wav"], ("vocals", "drums")),
        ("a", ["vocals.wav", "bass.wav", "sax.wav", "lead_guitar.wav"], ("vocals", "bass", "lead_guitar", "sax")),
        ("a", ["out-speech.wav", "out-effects.wav"], ("speech", "effects")),
        ("vocals", ["vocals/vocals.wav", "vocals/other.wav", "vocals/crowd.wav"], ("vocals", "crowd", "other")),
    ],
)
def test_a_separators_files_are_named_wherever_they_are(tmp_path, track, files, names):
    for file in files:
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / file).touch()
    assert tuple(read_output(tmp_path, tmp_path / f"{track}.mp3").files) == names


def test_prepared_tracks_are_material_for_tuning_without_their_files(tmp_path):
    stems = write_song(tmp_path / "four.wav")
    prepare_with(tmp_path / "four.wav", stems)
    two = write_song(tmp_path / "two.wav", 1)
    prepare_with(tmp_path / "two.wav", {"vocals": two["vocals"], "accompaniment": sum(two.values()) - two["vocals"]})
    (tmp_path / "four.wav").unlink()
    assert [track.title for track in prepared_tracks(NAMES)] == ["four"]
    tracks = {track.title: track for track in prepared_tracks(("voice", "accompaniment"))}
    assert set(tracks) == {"four", "two"}
    backing = (sum(stems.values()) - stems["vocals"])[RATE : 3 * RATE]
    assert error_db(tracks["four"].read(1, 2)[1], backing) < -80
