"""`reset_on_load`: a track that is put on a deck starts whole, unfiltered and at its own speed."""

from rtsep.mixer.channel import Channel
from rtsep.model.mixer_parameters import RESET_ON_LOAD, SOURCE_PARAMETERS
from rtsep.model.parameters import ParameterStore

_OF_THE_DECK = ("acapella", "instrumental", "reduction", "filter")
_UNLESS_SYNCED = {"speed": "sync", "pitch": "key_sync"}
_OF_A_SOURCE = tuple(parameter.name for parameter in SOURCE_PARAMETERS if parameter.name != "cue")


def reset_for_new_track(parameters: ParameterStore, channel: Channel) -> None:
    """The fader, trim and EQ stay, since they decide whether and how loudly the deck is heard."""
    if not parameters.get(RESET_ON_LOAD.name):
        return
    names = [*_OF_THE_DECK, *(f"{source}.{name}" for source in channel.sources for name in _OF_A_SOURCE)]
    # What is synced follows the other deck, and a new speed would take that one along.
    names += [name for name, sync in _UNLESS_SYNCED.items() if not parameters.get(channel.prefix + sync)]
    for name in (channel.prefix + name for name in names):
        if parameters.get(name) != parameters[name].default:
            parameters.set(name, parameters[name].default)
    channel.forget_absent_sources()
