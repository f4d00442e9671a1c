from support.tracks import song, write

from rtsep.files.audio import find_audio
from rtsep.tracks.library import Library
from rtsep.tracks.stems.layouts import StemFolder


def test_commands_and_the_library_follow_the_same_links_and_a_circle_ends(tmp_path):
    music = tmp_path / "music"
    for name in ("music/z/own.WAV", "music/.hidden/a.wav", "music/._own.wav", "disk/far.wav", "beside.wav"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    links = {"music/techno": "disk", "music/again": "music/z", "disk/back": "music", "music/up": ".", "music/no": "x"}
    for link, target in links.items():
        (tmp_path / link).symlink_to(tmp_path / target)
    (music / "itself").symlink_to(music / "itself")
    library = Library()
    library.add_folder(music)
    library.rescan()
    assert find_audio([music]) == [music / "techno/far.wav", music / "z/own.WAV"]
    assert sorted(row.path for row in library.search()) == list(map(str, find_audio([music])))


def test_stems_are_found_behind_a_link_and_under_a_title_that_begins_with_a_dot(tmp_path):
    for name, audio in song(seconds=1).items():
        write(tmp_path / "disk" / "...Baby" / f"{name}.wav", audio)
    (tmp_path / "separated").mkdir()
    (tmp_path / "separated/model").symlink_to(tmp_path / "disk")
    assert [len(found.files) for found in StemFolder(tmp_path / "separated").sets] == [4]
