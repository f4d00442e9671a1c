"""Saying why a control that needs a beat grid or a key cannot do its work."""

from rtsep.decks.track_loader import LoadedTrack


def explain_missing_grid(loaded: LoadedTrack | None, consequence: str) -> str | None:
    if not loaded or loaded.track.grid:
        return None
    title = loaded.track.title
    if loaded.track.analysed:
        return f"{title} has no steady beat, so {consequence}. Tap one, or type its BPM, to give it a grid."
    return f"The beat of {title} is still being found, so for now {consequence}."


def explain_missing_key(loaded: LoadedTrack | None) -> str | None:
    if not loaded or loaded.track.key:
        return None
    if loaded.track.analysed:
        return f"{loaded.track.title} has no key that could be found, so key sync does nothing. Set the pitch by ear."
    return f"The key of {loaded.track.title} is still being found. Key sync will act once it is known."
