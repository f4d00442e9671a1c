"""Ways in which a TOML file that people edit differs from the one that rtsep wrote."""

from hypothesis import strategies as st

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]


@st.composite
def damaged(draw, data):
    """`data` with a few stretches replaced by other bytes, or by bits of TOML."""
    patches = st.binary(max_size=3) | st.sampled_from([b"[", b"]", b'"', b"=", b"-", b".", b"9", b"\n", b"{}", b"nan"])
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(data)))
        data = data[:start] + draw(patches) + data[start + draw(st.integers(0, 4)) :]
    return data


def toml_values(words):
    """Values of every TOML type, nested, with `words` among the texts and as the keys."""
    words = st.sampled_from(words)
    plain = (
        st.booleans()
        | st.integers(-2, 130)
        | st.integers()
        | st.floats(allow_subnormal=False)
        | st.text(max_size=5)
        | words
        | st.dates()
    )
    return st.recursive(plain, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner), max_leaves=4)
