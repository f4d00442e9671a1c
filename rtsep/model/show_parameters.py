"""The parameters for undoing, for teaching a running preset, and for the library. Deck B's names start with "b."."""

from rtsep.model.parameters import Parameter

UNDO = Parameter("undo", "Take back the last change of preset, scene, plugins, capture or MIDI mapping", kind="trigger")
REDO = Parameter("redo", "Bring back what was undone", kind="trigger")
LEARN_NOISE = Parameter("learn_noise", "Listen to the room for 10 s, and learn its noise as a source", kind="trigger")
BROWSE = Parameter("browse", "Move through the library by this many tracks", -1000.0, 1000.0, kind="trigger")
SHOW_PARAMETERS = (UNDO, REDO, LEARN_NOISE, BROWSE)

#: For the live input, and for each deck.
CAPTURE_NEW = Parameter(
    "capture_new", "Listen to a new sound while on; add it as a source when turned off", kind="toggle", in_scenes=False
)
#: For each deck.
LOAD = Parameter("load", "Load the track that is selected in the library", kind="trigger")
