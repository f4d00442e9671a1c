"""What a capture has gained, measured by playing it through the preset before and after."""

from dataclasses import dataclass

INAUDIBLE_DB = -50.0  # of a noise in the voice; less than this is no better

_CLEAN_DB = -25.0  # likewise, of a source that plays alone in the other sources


@dataclass(frozen=True)
class CaptureGain:
    """The levels are of what comes out of the wrong sources, against the captured sound."""

    before_db: float
    after_db: float
    is_noise: bool  # then the wrong source is the voice
    is_soundcheck: bool = False  # it was tuned on mixtures of all the takes, which one take alone cannot judge

    @property
    def gain_db(self) -> float:
        floor_db = INAUDIBLE_DB if self.is_noise else _CLEAN_DB
        return max(self.before_db, floor_db) - max(self.after_db, floor_db)

    @property
    def is_better(self) -> bool:
        """Or at least no worse."""
        return self.gain_db >= 0 or self.is_soundcheck

    def describe(self) -> str:
        where = "the voice" if self.is_noise else "the other sources"
        before, after = (max(round(-level_db), 0) for level_db in (self.before_db, self.after_db))
        if not self.is_better:
            return (
                f"It would have let more of that sound into {where}, so nothing has changed: it stays {before} dB down."
            )
        if round(self.gain_db) < 1:
            return f"That gained nothing on what was heard, which is {after} dB down in {where}."
        return f"What was heard is now {after - before} dB quieter in {where}: {after} dB down, from {before}."
