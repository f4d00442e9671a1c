"""Every name that a control can be mapped to, whether or not the running set-up has it at the moment."""

import re

from rtsep.errors import RtsepError, suggest
from rtsep.model import mixer_parameters as mixer
from rtsep.model.engine_parameters import ENGINE_PARAMETERS, SOURCE_SPARSITY
from rtsep.model.library_parameters import LIBRARY_PARAMETERS, LOAD_PLAYLIST
from rtsep.model.parameters import Parameter, ParameterStore
from rtsep.model.show_parameters import CAPTURE_NEW, LOAD, SHOW_PARAMETERS

RECALL_SCENE = Parameter("scene", "Recall the scene whose name starts with this number", 1, 128, 1, kind="trigger")
SAVE_SCENE = Parameter("save_scene", "Save the set-up as the scene with this number", 1, 128, 1, kind="trigger")
NEXT_SCENE = Parameter("next_scene", "Recall the next scene", kind="trigger")
PREVIOUS_SCENE = Parameter("previous_scene", "Recall the scene before", kind="trigger")
SCENE_PARAMETERS = (RECALL_SCENE, SAVE_SCENE, NEXT_SCENE, PREVIOUS_SCENE)

PER_SOURCE = (*mixer.SOURCE_PARAMETERS, SOURCE_SPARSITY, mixer.CAPTURE)
PER_DECK = (*ENGINE_PARAMETERS, *mixer.CHANNEL_PARAMETERS, *mixer.DECK_PARAMETERS, CAPTURE_NEW, LOAD, LOAD_PLAYLIST)
OF_THE_SESSION = (*mixer.GLOBAL_PARAMETERS, *SHOW_PARAMETERS, *LIBRARY_PARAMETERS, *SCENE_PARAMETERS)
_FIXED = {parameter.name: parameter for parameter in (*PER_DECK, *(p.under("b") for p in PER_DECK), *OF_THE_SESSION)}
#: What a controller's meter can show: each deck's level before its fader, and the master's.
METERS = ("level", "b.level", "master.left", "master.right")

#: After the name of a strip, such as b.vocals, it names the reading of that strip's peak amplitude.
PEAK_SUFFIX = ".peak"

_INSERT = re.compile(r".+\.fx\d+\..+")
_BY_NUMBER = re.compile(r"source[1-8]\..+|deck_[ab]\.fx\d+\.(bypass|wet)")


def scene_trigger(name: str) -> Parameter:
    return Parameter(name, "Recall the saved scene of this name", kind="trigger").under(RECALL_SCENE.name)


def is_seek(parameter: Parameter) -> bool:
    """The one trigger that suits a knob, and for which 0 is a value rather than a button's release."""
    return parameter.name in ("seek", "b.seek")


def trigger_value(parameter: Parameter) -> float:
    """What a button sends if it is given no value of its own."""
    return 0.0 if is_seek(parameter) else parameter.default or 1.0


def check_target(name: str) -> Parameter | None:
    """The declaration behind a name, or None for a plugin's parameter or a scene, which only a session knows."""
    key = name.casefold()
    if key in _FIXED:
        return _FIXED[key]
    if key.startswith(f"{RECALL_SCENE.name}.") or _INSERT.fullmatch(key):
        return None
    source = key.rpartition(".")[0]
    if source in ("", "b", "master"):
        source = "source1"
    known = _FIXED | {f"{source}.{parameter.name}": parameter.under(source) for parameter in PER_SOURCE}
    if key not in known:
        raise RtsepError(f"There is no parameter '{name}'. {suggest(name, known)}")
    return known[key]


def may_be_misspelt(name: str, store: ParameterStore) -> bool:
    """Whether a target is missing for another reason than the mode or the number of sources or plugins."""
    key = name.casefold().removeprefix("b.")
    return not (name in store or key in store or key in _FIXED or _BY_NUMBER.fullmatch(key))
