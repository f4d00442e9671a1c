"""Reading what the page sends, and answering it."""

import json
import re
from asyncio import to_thread
from collections.abc import Callable, Mapping
from types import UnionType
from typing import Any

from aiohttp import web

from rtsep.errors import RtsepError

_MALFORMED = "The request is malformed. Reload the page."
_NO_TEXT = re.compile("[\0\ud800-\udfff]")  # JSON can spell these, but no file or name can hold them
_LARGEST_NUMBER = 2**53


def parse(text: str | bytes) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise RtsepError(_MALFORMED) from None


def checked(value: Any, kind: type | UnionType) -> Any:
    """Numbers are finite, and text can be stored."""
    if (
        not isinstance(value, kind)
        or (isinstance(value, str) and _NO_TEXT.search(value))
        or (isinstance(value, int | float) and not abs(value) <= _LARGEST_NUMBER)
    ):
        raise RtsepError(_MALFORMED)
    return value


def fields(data: Any, **kinds: type | UnionType) -> list[Any]:
    """The values of these keys, in this order, each of its type."""
    return [checked(checked(data, Mapping).get(name), kind) for name, kind in kinds.items()]


async def read_fields(request: web.Request, **kinds: type | UnionType) -> list[Any]:
    return fields(parse(await request.read()), **kinds)


async def question_for(
    request: web.Request, confirmation: Callable[..., str | None], *given: object
) -> web.Response | None:
    """The reply that has the page ask first, if the request says {"ask": true} and `confirmation` has a question.

    After a yes, the page sends the request again without "ask". A program that never says it is never asked.
    """
    (ask,) = await read_fields(request, ask=bool | None)
    question = await to_thread(confirmation, *given) if ask else None
    return web.json_response({"question": question}) if question else None


def done() -> web.Response:
    return web.json_response(None)
