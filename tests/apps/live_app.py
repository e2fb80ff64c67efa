"""An app with an event stream and a WebSocket, which uvicorn compresses. Both tell their token."""

import asyncio
from collections.abc import AsyncIterator

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response, StreamingResponse
from starlette.routing import Route, WebSocketRoute
from starlette.websockets import WebSocket


async def page(_request: Request) -> Response:
    return HTMLResponse('<!doctype html><link rel="icon" href="data:,">')


async def events(request: Request) -> Response:
    token = request.headers.get("x-access-token")
    last = int(request.headers.get("last-event-id", 0))

    async def stream() -> AsyncIterator[str]:
        yield "retry: 200\n\n"
        for number in range(last + 1, 10_000):
            yield f"id: {number}\ndata: {token}\n\n"
            await asyncio.sleep(0.1)

    return StreamingResponse(stream(), media_type="text/event-stream")


async def echo(socket: WebSocket) -> None:
    await socket.accept()
    await socket.send_text(socket.headers.get("x-access-token", ""))
    async for message in socket.iter_text():
        await socket.send_text(message)


app = Starlette(routes=[Route("/", page), Route("/events", events), WebSocketRoute("/echo", echo)])
