"""The mixer's plugins, its routing and what a stage has learned, as parts of the state that Undo restores."""

from functools import partial

from rtsep.effects.spec import parse_spec, write_spec
from rtsep.mixer.mixer import Mixer
from rtsep.show.setup import Setup
from rtsep.show.undo.history import Entries, UndoHistory

#: A stage never stops learning, so this is a part of only the steps that replace what it has learned.
STAGE = "stage"

_CHAIN = ".fx"  # after a source: the key of its inserts' order, and the start of their names
_POSITION = "@position"
_ROUTE = "sources."


def track_mixer(history: UndoHistory, mixer: Mixer) -> None:
    """Call it after the preset's part is tracked, since both go by the preset's sources."""
    history.track("inserts", partial(_read_inserts, mixer), partial(_write_inserts, mixer))
    history.track("routing", partial(_read_routing, mixer), partial(_write_routing, mixer))
    if stage := mixer.stage:
        history.track(STAGE, stage.learned, stage.load_learned, in_every_step=False)


def chain_of(source_or_insert: str) -> str:
    """The start of every key that an edit of this chain of plugins can change."""
    source, found, number = source_or_insert.rpartition(_CHAIN)
    return (source if found and number.isdecimal() else source_or_insert) + _CHAIN


def _read_inserts(mixer: Mixer) -> Entries:
    """The order is kept apart from the specs, so that moving one insert is no change to the others."""
    entries: Entries = {}
    for name, text in (item for rack in mixer.racks for item in rack.inserts().items()):
        format_name, plugin, settings = parse_spec(text)
        settings.pop(_POSITION, None)
        entries[name] = write_spec(f"{format_name}:{plugin}", settings)
        entries.setdefault(chain_of(name), []).append(name)
    return entries


def _write_inserts(mixer: Mixer, entries: Entries) -> None:
    for rack in mixer.racks:
        rack.settle()  # those that return with the preset must have their parameters
    chains = {chain_of(source) for rack in mixer.racks for source in rack.buses}
    entries = {key: value for key, value in entries.items() if key in chains or chain_of(key) in chains}
    if entries == _read_inserts(mixer):
        return
    orders = (entries[chain] for chain in chains if chain in entries)
    places = {name: place for order in orders for place, name in enumerate(order, 1) if name in entries}
    specs = {name: write_spec(entries[name], {_POSITION: str(place)}) for name, place in places.items()}
    for rack in mixer.racks:
        rack.set_inserts({name: spec for name, spec in specs.items() if mixer.rack_of(name) is rack}, keep_waiting=True)


def _read_routing(mixer: Mixer) -> Entries:
    table: Entries = Setup(routing=mixer.routing).to_data().get("routing", {})
    sources = table.pop("sources", {})
    return table | {_ROUTE + name: numbers for name, numbers in sources.items()}


def _write_routing(mixer: Mixer, entries: Entries) -> None:
    if entries != _read_routing(mixer):
        sources = {key.removeprefix(_ROUTE): numbers for key, numbers in entries.items() if key.startswith(_ROUTE)}
        table = {key: numbers for key, numbers in entries.items() if not key.startswith(_ROUTE)}
        mixer.route(Setup.from_data({"routing": table | {"sources": sources}}).routing)
