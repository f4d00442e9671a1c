"""`rtsep bench`: the cost of each hop."""

import time
from typing import Annotated

import typer

from rtsep.cli.option_groups import with_groups
from rtsep.cli.source_options import EngineOptions, SourceOptions


@with_groups
def bench(
    sources: SourceOptions,
    options: EngineOptions,
    samplerate: Annotated[int, typer.Option(metavar="HZ", help="The sample rate to run at.")] = 48000,
    channels: Annotated[int, typer.Option(help="The number of channels.")] = 2,
    duration: Annotated[float, typer.Option(min=0.1, max=3600, metavar="S", help="Seconds of audio.")] = 30,
) -> None:
    """Measure what separation costs on this computer."""
    import numpy as np

    from rtsep.engine.stream import Engine

    preset = sources.build()
    engine = Engine(
        preset, samplerate=samplerate, channels=channels, latency_ms=options.latency_ms, spatial=options.spatial_on
    )
    for name, value in options.settings().items():
        engine.parameters.set(name, value)
    rng, costs_ns = np.random.default_rng(0), []
    for _ in range(2 + round(duration * samplerate / engine.hop)):
        block = rng.standard_normal((engine.hop, channels), np.float32)  # the work is the same for any sound
        start_ns = time.perf_counter_ns()
        engine.process(block)
        costs_ns.append(time.perf_counter_ns() - start_ns)
    costs_us, hop_us = np.array(costs_ns[1:]) / 1000, 1e6 * engine.hop / samplerate  # the first call loads code
    median, rare, worst = np.percentile(costs_us, [50, 99.9, 100])
    print(f"{', '.join(engine.sources)}: {channels} channels at {samplerate} Hz")
    print(f"Latency {1000 * engine.latency / samplerate:.1f} ms, one hop every {hop_us / 1000:.1f} ms")
    print(f"Per hop: median {median:.0f} µs, p99.9 {rare:.0f} µs, worst {worst:.0f} µs")
    print(f"Share of a core: {100 * costs_us.mean() / hop_us:.2f} %")


def register(app: typer.Typer) -> None:
    app.command()(bench)
