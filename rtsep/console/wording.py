"""Messages in the page's own words. Most are written for the terminal, and all pass through here on their way out."""

import re

from rtsep.model.parameters import ParameterStore

#: What the page calls the parameters whose names say something else. The others only lose their underscores.
_CAPTIONS = {
    "sparsity": "Focus",
    "back_to_cue": "Cue",
    "beat_loop": "Loop",
    "speed_fader": "Tempo",
    "speed_range": "Tempo range",
    "quantize": "Snap",
    "eq_low": "Low",
    "eq_mid": "Mid",
    "eq_high": "High",
    "headphone_mix": "Cue mix",
    "echo_feedback": "Echo repeat",
    "per_frequency": "Per band",
    "learn_noise": "Learn this room's noise",
}

#: Remedies for which the page has one of its own. They apply in this order.
_REMEDIES = {
    r"Give --input and --output on the same one; .*? shows it": "Choose both on the same one in Set-up",
    r"Connect one, then see .*?`\.(?= |$)": "Plug one in, or start the sound server. Set-up lists what there is.",
    r" ?`rtsep (devices|plugins|presets|midi list)` (lists|shows) [^.]*\.| ?See `rtsep presets`\.": "",
    r"(;|, or see|\.) `rtsep (doctor|devices)`( checks the system| shows it)?\.": ".",
    r", and see `rtsep midi list`": "",
    r"with `rtsep library --add FOLDER`": "with the Folders… button",
    r"Start rtsep with --midi PORT or --midi auto": "Plug one in, and press Look for controllers",
    r"Save one with the w key or from the console": "Press Save… to make one",
    r"Undo \(the u key\)": "Undo",
    r"a saved scene \(w\)": "a saved scene",
    r"`rtsep learn` makes one": "The Learn view makes one",
    r", or start `rtsep console`,": "",
    r"in the console's Set-up view, or start with --\w+ \S+\.(?= |$)": "in Set-up.",
    r"Start rtsep with this routing, which opens as many as it needs": "Choose those channels in Set-up first",
    r"lower --iterations or --block-size": "lower Iterations or M block under Engine in the Mix view",
    r", with --source NAME=FILE": " in the Learn view",
    r", as --source NAME=FOLDER": " in the Learn view",
    r"Use --samples, or put": "Put",
    r"Give --(input|output) one of": r"Choose the \1 in Set-up from",
    r"[Gg]ive another --input or --output": "Choose another input or output in Set-up",
    r"leave out --device": "choose the default device",
    r"Make them again(, with --with or --stems| with rtsep prepare --with)": "Prepare the track again",
    r"^('.*'|\".*\") cannot name a source": r"The name \1 cannot be used",
}

#: The flags that the page has a control for.
_CONTROLS = {
    "--buffer": "Buffer",
    "--device": "device",
    "--input": "input device",
    "--output": "output device",
    "--input-channels": "Input channels",
    "--route": "the routes",
    "--virtual-mic": "Virtual microphone",
    "--virtual-speaker": "Virtual speaker",
    "--monitor": "Monitor",
}

_FLAG = r"(?<![^\s(])--[a-z][a-z-]*[a-z](?![\w=]|\.\w)"
_COMMAND = re.compile(r"`([^`]+)`")
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z`-])")
_SHELL_WORDS = re.compile(r"`(rtsep|sudo|apt|brew|pip|modprobe|jack_\w+)\b[^`]*`|\brtsep [a-z]+ --|" + _FLAG)
_NAME = re.compile(r"(?<![^\s(])[^\W\d][\w.]*\w(?![\w/\\'-]|\.\w)")


def caption_of(name: str) -> str:
    """Such as "Deck B vocals Focus" for b.vocals.sparsity."""
    *owners, own = name.removeprefix("b.").split(".")
    caption = _CAPTIONS.get(own) or (own if owners else own.capitalize()).replace("_", " ")
    return " ".join(["Deck B"] * name.startswith("b.") + owners + [caption])


def for_page(text: str, parameters: ParameterStore) -> str:
    """A remedy that only the terminal has is kept, and says that it is for the terminal."""
    for pattern, replacement in _REMEDIES.items():
        text = re.sub(pattern, replacement, text)

    def caption(found: re.Match[str]) -> str:
        name = found[0]
        is_plain_word = name.isalpha() and name != "sparsity" and not text.startswith(f"{name} cannot be")
        return name if is_plain_word or name not in parameters else caption_of(parameters[name].name)

    return " ".join(map(_without_shell_words, _SENTENCE_END.split(_NAME.sub(caption, text))))


def _without_shell_words(sentence: str) -> str:
    if not (found := [match[0] for match in _SHELL_WORDS.finditer(sentence)]):
        return sentence
    if all(word in _CONTROLS for word in found):
        sentence, where = re.sub(_FLAG, lambda flag: _CONTROLS[flag[0]], sentence), "in Set-up"
    else:
        sentence, where = _COMMAND.sub(r"“\1”", sentence), "in a terminal"
    if where in sentence:
        return sentence
    return f"{sentence.removesuffix('.')} ({where})."
