from typing import Annotated, Literal

import pytest
import typer
from typer.testing import CliRunner

from rtsep.cli.app import build_app
from rtsep.cli.flag_types import read_leniently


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
