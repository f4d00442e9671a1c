import pytest

from rtsep.tracks.stem_types import REST, find_source, place_stems, share_out, stem_type

STEMS = ("vocals", "drums", "bass", "other")
KARAOKE = ("vocals", "accompaniment")


@pytest.mark.parametrize(
    ("meant", "names"),
    [
        ("vocals", ["Vox", "voice", "Vocal", "lead_vocals", "Backing Vocals", "LeadVox", "acapella", "vocals2"]),
        ("drums", ["Drums", "kick", "Bass Drum", "hi-hats", "Percussion"]),
        ("bass", ["Bass", "bass_guitar", "Bassline", "808"]),
        (REST, ["Instrumental", "no_vocals", "No Drums", "minus_vocals", "accompaniment", "other", "noise"]),
        ("सितार", ["सितार"]),
        ("crowd_noise", ["Crowd Noise"]),
    ],
)
def test_names_have_their_stem_type(meant, names):
    assert [stem_type(name) for name in names] == [meant] * len(names)


def test_a_source_is_found_by_its_name_before_its_stem_type():
    assert find_source("vox", STEMS) == "vocals"
    assert find_source("Kick", ("kick", "snare")) == "kick"
    assert find_source("drums", ("kick", "snare")) is None


@pytest.mark.parametrize(
    ("stems", "sources", "places"),
    [
        (("drums", "bass", "other", "vox"), STEMS, (1, 2, 3, 0)),
        (("drums", "bass", "other", "vox"), KARAOKE, (1, 1, 1, 0)),
        (("kick", "hats", "bass", "synths"), STEMS, (1, 1, 2, 3)),
        (("drums", "bass", "wobble", "vox"), STEMS, (1, 2, 3, 0)),
        (("stem1", "stem2", "stem3", "stem4"), STEMS, (1, 2, 3, 0)),
        (("a", "b", "c", "d"), STEMS, (3, 0, 1, 2)),
    ],
)
def test_the_stems_of_a_file_keep_their_places(stems, sources, places):
    assert place_stems(stems, sources) == places


@pytest.mark.parametrize(
    ("stems", "sources", "own", "fed", "rest"),
    [
        (("bass", "drums", "other", "vocals"), STEMS, (), {"vocals": (3,), "drums": (1,), "bass": (0,)}, ("other",)),
        (("instrumental", "vocals"), STEMS, (), {"vocals": (1,)}, ("drums", "bass", "other")),
        (("drums", "no_drums"), STEMS, (), {"drums": (0,)}, ("vocals", "bass", "other")),
        (("drums", "no_drums"), KARAOKE, (), {}, KARAOKE),
        (("lead_vocals", "piano", "backing_vocals"), KARAOKE, (), {"vocals": (0, 2)}, ("accompaniment",)),
        (STEMS, (*STEMS, "sax"), ("sax", "bass"), {"vocals": (0,), "drums": (1,)}, ("bass", "other", "sax")),
        (KARAOKE, ("voice", "noise"), (), {"voice": (0,)}, ("noise",)),
    ],
)
def test_prepared_stems_are_shared_out_by_stem_type(stems, sources, own, fed, rest):
    shares = share_out(stems, sources, own)
    assert (shares.fed, shares.rest) == (fed, rest)
