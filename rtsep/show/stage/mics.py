"""A running stage of microphones: their names, and what they hear."""

from dataclasses import replace
from typing import Any

from rtsep.engine.stage.readings import read_leakage_db, read_mics
from rtsep.errors import RtsepError, suggest
from rtsep.files.names import name_key
from rtsep.learn.source_choice import SourceChoice
from rtsep.model.stage import check_mics
from rtsep.show.session import Session

_CLIPPING_PEAK = 0.99


def describe_stage(session: Session) -> dict[str, Any] | None:
    """As plain data for a display."""
    if not (stage := session.mixer.stage):
        return None
    readings = zip(stage.sources, read_mics(stage.stage_engine), stage.input_peaks(session.mixer.clock), strict=True)
    return {
        "mics": {
            name: {"state": "clipping" if peak > _CLIPPING_PEAK else state, "removed_db": round(removed_db, 1)}
            for name, (state, removed_db), peak in readings
        },
        "leakage_db": [
            [None if db is None else round(db) for db in row] for row in read_leakage_db(stage.stage_engine)
        ],
    }


def rename_mic(session: Session, old: str, new: str) -> None:
    """Its settings, inserts and output go with it, and Undo takes it back."""
    if not session.mixer.stage:
        raise RtsepError("There are no microphones to name. Start rtsep with --mics.")
    with session.history.changing:
        setup, names, key = session.setup(), session.preset.source_names, name_key(old)
        if key not in map(name_key, names):
            raise RtsepError(f"There is no microphone '{old}'. {suggest(old, names)}")
        if key in map(name_key, session.audio.virtual_sources or ()):
            raise RtsepError(f"Other programs hear {old} by that name. Send it to the mix, and then rename it.")
        mics = check_mics([new if name_key(name) == key else name for name in names])

        def renamed(table: Any, dot: str = ".") -> dict[str, Any]:
            parts = ((*name.partition("."), value) for name, value in table.items())
            return {
                (new.strip() if name_key(owner) == key and found == dot else owner) + found + rest: value
                for owner, found, rest, value in parts
            }

        session.recall(
            replace(
                setup,
                sources=SourceChoice(session.preset.name, mics=mics),
                learned={},
                parameters=renamed(setup.parameters),
                effects=renamed(setup.effects),
                routing=replace(setup.routing, sources=renamed(setup.routing.sources, dot="")),
            ),
            f"the renaming of {old}",
        )
