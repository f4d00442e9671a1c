from typing import Annotated, Literal

import pytest
import typer
from typer.testing import CliRunner

from rtsep.cli.app import build_app
from rtsep.cli.flag_types import read_leniently
from rtsep.cli.host_options import DeviceOptions
from rtsep.errors import RtsepError


def run(*arguments):
    app, taken = typer.Typer(rich_markup_mode=None), []

    @app.command()
    def command(
        latency: Annotated[float | None, typer.Option(metavar="MS")] = None,
        rate: Annotated[int | None, typer.Option(metavar="HZ")] = None,
        share: Annotated[float | None, typer.Option()] = None,
        count: Annotated[int | None, typer.Option(min=1, max=50)] = None,
        spatial: Annotated[Literal["on", "off"] | None, typer.Option()] = None,
    ):
        taken.extend(value for value in (latency, rate, share, count, spatial) if value is not None)

    read_leniently(app)
    result = CliRunner().invoke(app, arguments)
    return taken or result.output


@pytest.mark.parametrize(
    ("flag", "text", "value"),
    [
        *[("--latency", text, 10.0) for text in ("10", "10ms", "10 MS", "0,01s")],
        *[("--rate", text, 44100) for text in ("44.1k", "44.1 kHz", "44100Hz")],
        ("--share", "70%", 0.7),
        *[("--spatial", text, "off") for text in ("OFF", "no")],
    ],
)
def test_what_people_type_works(flag, text, value):
    assert run(flag, text) == [value]


@pytest.mark.parametrize(
    ("flag", "text", "advice"),
    [
        ("--latency", "10dB", "Give a number of ms."),
        ("--latency", "nan", "Give a number of ms."),
        ("--rate", "inf", "Give a whole number of Hz."),
        ("--count", "2.5", "Give a whole number from 1 to 50."),
        ("--count", "0", "Give a whole number from 1 to 50."),
        ("--spatial", "of", "Did you mean 'off'?"),
    ],
)
def test_a_bad_value_gets_plain_words(flag, text, advice):
    assert f"'{flag}': it cannot be '{text}'. {advice}" in run(flag, text)


def test_every_command_answers_to_h():
    app = build_app()
    for words in ([], *([name] for name in typer.main.get_command(app).commands)):
        result = CliRunner().invoke(app, [*words, "-h"])
        assert (result.exit_code, result.output[:6]) == (0, "Usage:")


def test_help_is_a_word_too(rtsep):
    assert "--only SOURCE" in rtsep("help", "separate").stdout


@pytest.mark.parametrize(
    ("arguments", "refusal"),
    [
        ("live --input-channels 1 --input-channels 2", "--input-channels is given more than once. Give it once, with"),
        ("live --console --console=9000", "--console is given more than once"),
        ("separate a.wav -o one --output two", "--output is given more than once"),
        ("midi monitor --duration 1 --duration 2", "--duration is given more than once"),
        ("play a.wav --monitor --no-monitor", "--monitor and --no-monitor are both given"),
    ],
)
def test_a_flag_that_cannot_repeat_is_refused(arguments, refusal):
    result = CliRunner().invoke(build_app(), arguments.split())
    assert result.exit_code == 2 and refusal in result.output


def test_repeatable_flags_and_switches_still_repeat():
    live = typer.main.get_command(build_app()).commands["live"]
    values = live.make_context("live", ["--mute", "a", "--mute", "b", "--wait", "--wait", "--console"]).params
    assert (list(values["mute"]), values["wait"], values["console"]) == (["a", "b"], True, 8765)


def test_two_routes_for_one_source_are_refused():
    with pytest.raises(RtsepError, match="--route Vocals is given twice"):
        DeviceOptions(route=["vocals=3", "Vocals=4"]).routing()
