"""The soak of `rtsep play`.

Deck A is alone on the master, at unity, so there it must be its files one after the other, whatever splits them. Deck B
follows it by sync, with key lock, loops and a plugin, and is heard on the cue outputs. For a part of each round A
plays faster, so that both decks stretch; then it is only checked for gaps, as B always is.
"""

import itertools
import re
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
from pythonosc.udp_client import SimpleUDPClient
from support.jack import SAMPLERATE, Server
from support.tracks import command, song, write

from rtsep.files.audio import Audio
from tools.release.soak.harness import TRACED, SoakHarness, start_python
from tools.release.soak.output_check import PIECE_FRAMES, Comparer, OutputRecorder, gaps

TRACK_S = 14
TEMPOS_A, TEMPOS_B = (120, 122, 124, 120), (126, 116)
LIBRARY_TRACKS = 500
WORDS = ("deep", "night", "fire", "soul", "wave")
PREPARE_EVERY_S = 20
WARM_UP_S = 4
MOST_TRACES = 3

#: What happens at which second of each round, as OSC messages. A round's length is prime, so they meet every track.
ROUND_S = 53
MOVES = {
    5: ("b/beat_loop", 2),
    9: ("b/loop", 0),
    12: ("prepared", 0),
    15: ("prepared", 1),
    22: ("b/vocals/fx1/bypass", 0),
    26: ("b/beat_jump", -4),
    35: ("speed", 1.05),
    43: ("speed", 1),
}
KILL_AT_S = 18
STRETCHED_S = range(35, 47)  # with time for the deck to settle

START = {"crossfader": -1, "b/headphones": 1, "key_lock": 1, "b/key_lock": 1, "b/sync": 1, "b/play": 1}
WANTED_STATES = {"live", "prepared", "partly prepared", "following"}


def soak(server: Server, minutes: float) -> list[str]:
    """Returns the faults."""
    folder, music = server.folder, server.folder / "music"
    programme = _write_music(server, music, minutes)
    arguments = [
        *(*TRACED, "play", folder / "a.m3u", "--deck-b", folder / "b.m3u", "--preset", "stems"),
        *("--device", "system", "--route", "cue=3,4", "--fx", "b.vocals=ladspa:plate,isolate=on"),
        *("--midi", "virtual", "--osc", 0, "--console", 0),
    ]
    with SoakHarness(server, arguments) as harness:
        harness.wait_for_sound()
        osc = SimpleUDPClient("127.0.0.1", int(re.findall(r"OSC.*port (\d+)", harness.output)[0]))
        for address, value in START.items():
            osc.send_message(f"/rtsep/{address}", value)
        harness.keep_busy(server.probe(), [" ".join(pair) for pair in itertools.pairwise(WORDS)])
        harness.beside("preparing", lambda: _keep_preparing(harness, music))
        with closing(OutputRecorder(server.name)) as recorder:
            _conduct(harness, osc, recorder, Comparer(programme), round(60 * minutes * SAMPLERATE / PIECE_FRAMES))
    if minutes >= 1:  # else not all has had its turn
        harness.faults += [f"the console never showed '{state}'" for state in WANTED_STATES - harness.states]
        harness.faults += [
            f"no {name}" for name in ("rows found", "plugins killed", "prepare runs") if not harness.counts[name]
        ]
    return harness.faults


def _conduct(
    harness: SoakHarness, osc: SimpleUDPClient, recorder: OutputRecorder, comparer: Comparer, seconds: int
) -> None:
    """Time is the recording's, so that a slow computer changes nothing."""
    silent = dict.fromkeys("AB", 0)
    for second, heard in enumerate(itertools.islice(recorder.pieces(), WARM_UP_S, WARM_UP_S + seconds)):
        moment = second % ROUND_S
        for deck, pair in zip("AB", np.hsplit(heard, 2), strict=True):
            if count := gaps(pair):
                silent[deck] += count
                print(f"{second} s: deck {deck} was silent for {count} periods")
                if harness.counts["stalls traced"] < MOST_TRACES:
                    harness.counts["stalls traced"] += 1
                    harness.show_threads()
        if moment in STRETCHED_S:
            comparer.let_go()
        elif wrong := comparer.check(heard[:, :2]):
            print(f"{second} s: {wrong}")
        if moment in MOVES:
            osc.send_message(f"/rtsep/{MOVES[moment][0]}", MOVES[moment][1])
        if moment == KILL_AT_S:
            _kill_plugin(harness)
        harness.weigh()
    print(
        f"{comparer.corrupted} of {comparer.checked} compared frames corrupted, in {seconds / 60:.1f} minutes of sound"
    )
    print(f"Silent periods: {silent['A']} on deck A, {silent['B']} on deck B")
    harness.faults += ["samples were corrupted"] * bool(comparer.corrupted) + ["the sound stopped"] * any(
        silent.values()
    )


def _kill_plugin(harness: SoakHarness) -> None:
    children = psutil.Process(harness.process.pid).children()
    hosts = [child for child in children if child.status() != psutil.STATUS_ZOMBIE and _hosts_a_plugin(child)]
    if len(hosts) == 1:
        hosts[0].kill()
        harness.counts["plugins killed"] += 1
    else:
        harness.faults.append(f"{len(hosts)} plugin processes were running, where there should be one")


def _hosts_a_plugin(process: psutil.Process) -> bool:
    return "rtsep.effects.isolation.host" in process.cmdline()


def _keep_preparing(harness: SoakHarness, music: Path) -> None:
    """A track of each deck gets stems, then other stems, then loses them, whether or not it is playing."""
    tracks = (music / "a3.wav", music / "b1.wav")
    steps = [("prepare", *tracks, "--with", command(harness.server.folder, name=name)) for name in ("one", "other")]
    for step in itertools.cycle([*steps, ("store", "--remove", tracks[0], "--remove", tracks[1])]):
        _run(harness.server, *step)
        harness.counts["prepare runs"] += step[0] == "prepare"
        if harness.over.wait(PREPARE_EVERY_S):
            return


def _run(server: Server, *arguments: object) -> None:
    with start_python(server, ["-m", "rtsep", *arguments], stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        said = process.communicate()[0].decode(errors="replace")
    assert process.returncode == 0, said


def _write_music(server: Server, music: Path, minutes: float) -> Audio:
    """Returns deck A's programme. Its first track has four stems, its third two, and B's first four."""
    wholes = {}
    for deck, tempos, rate in (("a", TEMPOS_A, SAMPLERATE), ("b", TEMPOS_B, 44100)):
        for index, bpm in enumerate(tempos):
            name, stems = f"{deck}{index}", song(len(wholes), TRACK_S, rate, bpm)
            wholes[name] = sum(stems.values()).astype(np.float32)
            write(music / f"{name}.wav", wholes[name], rate)
            two = {"vocals": stems["vocals"], "accompaniment": wholes[name] - stems["vocals"]}
            for stem, audio in {"a0": stems, "a2": two, "b0": stems}.get(name, {}).items():
                write(server.folder / "stems" / name / f"{stem}.wav", audio, rate)
        lines = "".join(f"music/{deck}{index}.wav\n" for index in range(len(tempos)))
        (server.folder / f"{deck}.m3u").write_text(lines * round(10 + 120 * minutes / TRACK_S / len(tempos)))
    prepared = [music / f"{name}.wav" for name in ("a0", "a2", "b0")]
    _run(server, "prepare", *prepared, "--stems", server.folder / "stems")
    random = np.random.default_rng(0)
    for index in range(LIBRARY_TRACKS):
        write(music / "crate" / f"{index} {' '.join(random.choice(WORDS, 2))}.wav", random.uniform(-0.1, 0.1, 100))
    _run(server, "library", "--add", music)
    return np.concatenate([wholes[f"a{index}"] for index in range(len(TEMPOS_A))])
