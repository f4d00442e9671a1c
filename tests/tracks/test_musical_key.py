import pytest

from rtsep.tracks.musical_key import MusicalKey, best_key, parse_key

KEYS = [MusicalKey(tonic, minor) for tonic in range(12) for minor in (False, True)]
SPELLINGS = {
    ("G minor", "6A"): ["Gm", "gmin", "G  Minor", "g-moll", "G:min", "6A", "06a", "11m", "6A - Gm", "Gm\0", "6A/7"],
    ("C major", "8B"): ["C", "Cmaj", "C-Dur", "8B", "1d", "B#", "8B (C)"],
    ("Bb major", "6B"): ["Bb", "bb", "B♭", "A#", "B flat major", "A♯ maj"],
    ("B minor", "10A"): ["Bm", "bm", "h-moll", "3m"],
    ("G# minor", "1A"): ["Abm", "G#m", "G-sharp minor", "6m"],
    ("E major", "12B"): ["E", "12B", "5d"],
}


@pytest.mark.parametrize(("expected", "texts"), SPELLINGS.items())
def test_a_key_is_read_in_every_notation(expected, texts):
    assert {(key.name, key.camelot) for key in map(parse_key, texts)} == {expected}


def test_every_key_reads_back_from_what_is_shown_of_it():
    assert all(parse_key(text) == key for key in KEYS for text in (key.name, key.short_name, key.camelot))


@pytest.mark.parametrize("text", ["", "o", "13A", "0B", "8", "Great track", "A fine one", "ÿþ"])
def test_other_text_is_no_key(text):
    assert parse_key(text) is None


def test_a_key_fits_itself_its_relative_and_its_neighbours():
    assert {key.camelot for key in KEYS if key.fits(parse_key("12A"))} == {"12A", "12B", "11A", "1A"}


def test_the_shift_is_the_smallest_that_fits():
    for key in KEYS:
        for other in KEYS:
            shift = round(key.shift_to_fit(other))
            assert abs(shift) <= 3 and (key.shifted(shift).hour - other.hour) % 12 in (0, 1, 11)
            assert key.shifted(shift).fits(other) == any(key.shifted(near).fits(other) for near in range(-3, 4))
            assert not any(key.shifted(less).fits(other) for less in range(1 - abs(shift), abs(shift)))
    assert parse_key("Gm").shift_to_fit(parse_key("Gm"), 1.25) == pytest.approx(1.25)


def test_an_imported_key_wins_over_the_tag_and_that_over_analysis():
    one, two, three = KEYS[:3]
    assert [best_key(one, two.name, three), best_key(None, two.name, three), best_key(None, "?", three)] == KEYS[:3]
