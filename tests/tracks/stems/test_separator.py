import shlex
import sys
import textwrap
from dataclasses import replace
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest
from support.media import error_db
from support.tracks import NAMES, calls, command, has_ended, prepare_with, song, write, write_song

from rtsep.errors import RtsepError
from rtsep.tracks.prepare import PrepareOptions, prepare, separated
from rtsep.tracks.stems import process
from rtsep.tracks.stems.separator import ExternalSeparator
from rtsep.tracks.store import Store


@pytest.mark.parametrize("in_a_script", [False, True])
def test_a_file_name_stays_a_file_name(tmp_path, monkeypatch, in_a_script):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "-it's $(touch x); `touch y` {output} *.wav"
    write_song(path)
    text = shlex.join(["sh", "-c", command(tmp_path)]) if in_a_script else command(tmp_path)
    outcome = prepare(path.relative_to(tmp_path), Store(), PrepareOptions(ExternalSeparator.parse(text)))
    assert (outcome.stems, calls(tmp_path)) == (("vocals", "no_vocals"), ["track.wav" if in_a_script else path.name])
    assert not (tmp_path / "x").exists() and not (tmp_path / "y").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "{input}"),
        ("spleeter", "{input}"),
        ("echo {input}", "{output}"),
        ("{input} {input} {output}", "A separator is"),
        ("echo '{input} {output}", "quotes"),
        ("no-such-tool {input} {output}", "no program 'no-such-tool'"),
        ("default", "no default"),
    ],
)
def test_a_bad_command_is_refused_at_once(text, message):
    with pytest.raises(RtsepError) as error:
        ExternalSeparator.parse(text)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("split(); sys.exit('out of memory')", 'exit status 1.*"out of memory"'),
        ("split(); os.kill(os.getpid(), 11)", r"crashed \(Segm"),
        ("print('no such model')", "wrote no stems.*no such model"),
        ("split(2)", r"lasts 2\.0 s"),
        ("(output / 'vocals.wav').write_text('not audio')", r"vocals\.wav"),
        ("import shutil; shutil.copy(track, output)", "copy of the track"),
        ("time.sleep(99)", "hung"),
    ],
)
def test_a_separator_that_fails_leaves_no_half_entry(tmp_path, monkeypatch, body, message):
    if message == "hung":
        monkeypatch.setattr(process, "IDLE_LIMIT_S", 0.4)
    write_song(path := tmp_path / "song.wav")
    with pytest.raises(RtsepError, match=message):
        prepare(path, store := Store(), PrepareOptions(ExternalSeparator.parse(command(tmp_path, body))))
    assert store.find(path).stems() is None
    assert not list(store.folder.glob("work/*")) and not list(store.folder.rglob("*.pco"))


def test_a_separator_that_runs_on_is_ended_with_its_children(tmp_path):
    body = """
        import subprocess
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(99)"])
        (here / "pid").write_text(str(child.pid))
        while True: print("50%", flush=True); time.sleep(0.1)
    """
    write_song(path := tmp_path / "song.wav")
    separator = ExternalSeparator.parse(command(tmp_path, body))

    def report(share):
        if share > 0.4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        prepare(path, Store(), PrepareOptions(separator), report)
    pid = int((tmp_path / "pid").read_text())
    assert has_ended(pid)
    with pytest.raises(RtsepError, match="did not finish within 1 s"):
        prepare(path, Store(), PrepareOptions(replace(separator, timeout_s=1)))


def test_a_full_disk_is_named_before_the_separator_starts(tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=1000))
    write_song(path := tmp_path / "song.wav")
    with pytest.raises(RtsepError, match="is full"):
        prepare(path, Store(), PrepareOptions(ExternalSeparator.parse(command(tmp_path))))
    assert calls(tmp_path) == []


def test_what_is_done_is_skipped_and_the_users_own_stems_stay(tmp_path):
    stems, store = write_song(path := tmp_path / "song.wav"), Store()
    first, second = (ExternalSeparator.parse(command(tmp_path, name=name)) for name in ("first", "second"))
    orders = [
        PrepareOptions(first),
        PrepareOptions(first, replaces=True),
        PrepareOptions(second),
        PrepareOptions(second, replaces=True),
    ]
    assert [prepare(path, store, order).skipped for order in orders] == [False, True, True, False]
    assert (store.find(path).stems().separator, len(calls(tmp_path))) == ("second", 2)
    prepare_with(path, stems)
    assert prepare(path, store, PrepareOptions(first, replaces=True)).stems == NAMES


def test_the_default_works_from_any_folder(tmp_path, monkeypatch):
    command(tmp_path)
    monkeypatch.chdir(tmp_path)
    separator = ExternalSeparator.parse(f"{shlex.quote(sys.executable)} splitter.py {{input}} {{output}}")
    separator.save_as_default(Store())
    recipe = separator.recipe
    monkeypatch.chdir(tmp_path.parent)
    stems = write_song(tmp_path / "song.wav")
    with separated(tmp_path / "song.wav", ExternalSeparator.parse("default")) as reader:
        vocals, rest = np.concatenate(list(reader.blocks()), axis=1)
    whole = sum(stems.values())
    assert max(error_db(vocals, 0.25 * whole), error_db(rest, 0.75 * whole)) < -100
    assert ExternalSeparator.parse("default").recipe == recipe


def test_without_demucs_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr("rtsep.tracks.stems.separator.find_spec", lambda _: None)
    with pytest.raises(RtsepError, match=r"pip install 'rtsep\[demucs\]'"):
        ExternalSeparator.parse("demucs")


DEMUCS_STAND_IN = """
import argparse, pathlib, soundfile
parser = argparse.ArgumentParser()
parser.add_argument("track", type=pathlib.Path)
parser.add_argument("-n", "--name")
parser.add_argument("-o", "--out", type=pathlib.Path)
parser.add_argument("--float32", action="store_true", required=True)
parser.add_argument("--clip-mode", choices=["none"], required=True)
args = parser.parse_args()
audio, rate = soundfile.read(args.track)
assert args.name == "htdemucs" and audio.shape[1] == 2
(folder := args.out / args.name / args.track.stem).mkdir(parents=True)
for name in ("drums", "bass", "other", "vocals"):
    soundfile.write(folder / f"{name}.wav", audio / 4, rate, "FLOAT")
"""


def test_demucs_gets_its_flags_and_a_stereo_wav(tmp_path, monkeypatch):
    (tmp_path / "demucs").mkdir()
    (tmp_path / "demucs/__init__.py").touch()
    (tmp_path / "demucs/separate.py").write_text(DEMUCS_STAND_IN)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    path = write(tmp_path / "mono.flac", sum(song(seconds=2).values())[:, 0])
    assert prepare(path, Store(), PrepareOptions(ExternalSeparator.parse("demucs"))).stems == NAMES
    assert Store().find(path).stems().separator == "demucs"


@pytest.mark.skipif(not find_spec("demucs"), reason="needs the extra demucs, which is too heavy for CI")
def test_demucs_runs_with_its_untrained_model(tmp_path):
    write_song(path := tmp_path / "song.flac", seconds=2)
    assert prepare(path, Store(), PrepareOptions(ExternalSeparator.parse("demucs:demucs_unittest"))).stems == NAMES


DOWNLOADS = {
    "to a file": """
        with open(here / "weights", "wb", buffering=0) as weights:
            for _ in range(40): weights.write(bytes(999)); time.sleep(0.05)
    """,
    "to memory": """
        import socket
        server = socket.create_server(("127.0.0.1", 0))
        client, (served, _) = socket.create_connection(server.getsockname()), server.accept()
        for _ in range(40): served.sendall(bytes(30000)); client.recv(99999); time.sleep(0.05)
    """,
}


@pytest.mark.parametrize("download", DOWNLOADS)
def test_a_silent_download_is_not_taken_for_a_hang(tmp_path, monkeypatch, download):
    monkeypatch.setattr(process, "_TICKS_PER_LOOK", 1)
    script = f"import pathlib, time\nhere = pathlib.Path({str(tmp_path)!r})\n{textwrap.dedent(DOWNLOADS[download])}"
    (output := tmp_path / "output").mkdir()
    limits = {"limit_s": 99, "idle_limit_s": 1.4, "low_priority": False}
    assert (
        process.run("it", [sys.executable, "-c", f"{script}print('done')"], output, lambda _: None, **limits) == "done"
    )
