"""The parameters for playlists, and for finding the next track."""

from rtsep.model.parameters import Parameter

BROWSE_PLAYLIST = Parameter(
    "browse_playlist", "Move by this many through the whole library and each playlist", -100.0, 100.0, kind="trigger"
)
BROWSE_FITTING = Parameter(
    "browse_fitting", "Show only the tracks that fit the playing one in key and tempo", kind="toggle", in_scenes=False
)
PLAYLIST_NEW = Parameter("playlist_new", "Make an empty playlist, to which tracks are then added", kind="trigger")
PLAYLIST_ADD = Parameter("playlist_add", "Add the selected track to the playlist last shown or made", kind="trigger")
PLAYLIST_REMOVE = Parameter("playlist_remove", "Take the selected track out of its playlist", kind="trigger")
PLAYLIST_MOVE = Parameter(
    "playlist_move", "Move the selected track down its playlist by this many places", -1000.0, 1000.0, kind="trigger"
)
LIBRARY_PARAMETERS = (BROWSE_PLAYLIST, BROWSE_FITTING, PLAYLIST_NEW, PLAYLIST_ADD, PLAYLIST_REMOVE, PLAYLIST_MOVE)

#: For each deck.
LOAD_PLAYLIST = Parameter(
    "load_playlist", "Load the selected track, and queue those that are listed after it", kind="trigger"
)
