"""The file that has PipeWire run the LADSPA plugin as a microphone."""

import json
import re
import subprocess
from contextlib import suppress
from pathlib import Path

from rtsep.export.description import PluginDescription

#: In dB, unless the plugin's own default is more than 0. Removing all the noise costs words.
REDUCTION_DB = 15.0

_FIRST_WITHOUT_PATHS = (1, 6, 3)  # from this version on, PipeWire loads plugins only from LADSPA_PATH
_FILTER_CHAIN = """\
# A clean microphone. PipeWire reads this file from ~/.config/pipewire/pipewire.conf.d when it starts.
context.modules = [
    {{
        name = libpipewire-module-filter-chain
        flags = [ nofail ]
        args = {{
            node.description = "{title} microphone"
            media.name = "{title} microphone"
            filter.graph = {{
                nodes = [
                    {{
                        type = ladspa
                        name = rtsep
                        plugin = {library}
                        label = {label}
                        control = {{ "Reduction (dB)" = {reduction_db:g} }}
                    }}
                ]
            }}
            audio.position = [ MONO ]
            capture.props = {{
                node.name = {stem}_input
                node.passive = true
                # target.object = "the name of a microphone, from `pw-link -o`"
            }}
            playback.props = {{
                node.name = {stem}
                media.class = Audio/Source
            }}
        }}
    }}
]
"""


def filter_chain(plugin: PluginDescription, library: Path) -> str:
    return _FILTER_CHAIN.format(
        title=plugin.identity.title,
        stem=plugin.identity.stem,
        library=json.dumps(str(library.absolute()), ensure_ascii=False),
        label=plugin.variants[0].label,
        reduction_db=plugin.controls[0].parameter.default or REDUCTION_DB,
    )


def needs_ladspa_path() -> bool:
    """Whether this computer's PipeWire refuses a plugin outside its search path."""
    with suppress(OSError, subprocess.SubprocessError):
        said = subprocess.run(["pipewire", "--version"], capture_output=True, text=True, timeout=10).stdout
        if found := re.search(r"(\d+)\.(\d+)\.(\d+)", said):
            return tuple(map(int, found.groups())) >= _FIRST_WITHOUT_PATHS
    return False


def ladspa_path_advice(folder: Path) -> str:
    return (
        "This PipeWire loads plugins only from LADSPA_PATH. Run `systemctl --user edit pipewire`, and under [Service] "
        f'add: Environment="LADSPA_PATH={folder}:/usr/lib64/ladspa:/usr/lib/ladspa"'
    )
