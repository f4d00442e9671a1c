"""The example service and the guide's programs, run as a reader would."""

import asyncio
import re
import subprocess
import sys
from pathlib import Path

import aiohttp
import numpy as np
import pytest
import soundfile
from support.models import hiss, hum

from rtsep import Denoiser

ROOT = Path(__file__).parents[2]
PCM = np.rint(9000 * (hum(0.4, 16000) + hiss(0.4, 16000))).astype(np.int16).tobytes()
PACKETS = [PCM[start : start + 640] for start in range(0, len(PCM), 640)]


async def call(client, url, samplerate, reduction):
    async with client.ws_connect(url, params={"samplerate": samplerate}) as connection:
        await connection.send_str(str(reduction))
        answers = []
        for packet in PACKETS:
            await connection.send_bytes(packet)
            answers.append(await connection.receive_bytes())
        await connection.send_str("flush")
        answers.append(await connection.receive_bytes())
        await connection.send_bytes(b"odd")
        assert "odd byte" in await connection.receive_str()
    denoiser = Denoiser(samplerate, reduction)
    assert answers == [*map(denoiser.process, PACKETS), denoiser.flush()]


def test_the_websocket_service_cleans_two_calls_at_once():
    async def calls(url):
        async with aiohttp.ClientSession() as client:
            with pytest.raises(aiohttp.WSServerHandshakeError, match="400"):
                await client.ws_connect(url, params={"samplerate": 5})
            await asyncio.gather(call(client, url, 16000, 30), call(client, url, 8000, 10))

    command = [sys.executable, ROOT / "examples" / "websocket_service.py", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as service:
        try:
            asyncio.run(calls(service.stdout.readline().split()[-1]))
        finally:
            service.kill()


def test_the_guides_programs_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("noisy.wav", hum(1, 16000) + hiss(1, 16000), 16000)
    soundfile.write("room.wav", hiss(2, 16000), 16000)
    names = {}
    for program in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text("utf-8"), re.DOTALL):
        exec(program, names)
    assert soundfile.info("clean.wav").frames == 16000
    assert Path("office.rtsep").exists()
