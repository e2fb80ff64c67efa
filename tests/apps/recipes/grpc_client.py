"""Usage: grpc_client.py RECIPE METHOD [NAME=VALUE]...

Makes a unary and a streaming call with this metadata, over the `channel` of the file RECIPE.
Prints a line for each answer, or the status of a call that failed.
"""

import os
import runpy
import sys
from queue import SimpleQueue

import grpc

Metadata = tuple[tuple[str, str], ...]

TIMEOUT = 20
# Three of these are above nginx's default limit on a body.
MESSAGE = b"x" * 500_000


def unary(channel: grpc.Channel, method: str, metadata: Metadata) -> None:
    call: grpc.UnaryUnaryMultiCallable[bytes, bytes] = channel.unary_unary(method)
    print(call(b"hello", metadata=metadata, timeout=TIMEOUT).decode())


def stream(channel: grpc.Channel, method: str, metadata: Metadata) -> None:
    """Sends each message only after the answer to the last, so a proxy that buffers would hang."""
    outbox: SimpleQueue[bytes] = SimpleQueue()
    call: grpc.StreamStreamMultiCallable[bytes, bytes] = channel.stream_stream(method)
    answers = call(iter(outbox.get, b""), metadata=metadata, timeout=TIMEOUT)
    for _ in range(3):
        outbox.put(MESSAGE)
        print(next(answers).decode())
    outbox.put(b"")


def main() -> None:
    recipe, method, *pairs = sys.argv[1:]
    metadata = tuple((name, value) for name, _, value in (pair.partition("=") for pair in pairs))
    channel = runpy.run_path(recipe)["channel"]
    for call in (unary, stream):
        try:
            call(channel, method, metadata)
        except grpc.RpcError as error:
            print(error.code().name)
    # After a refused stream grpcio still has threads, on which Python's own shutdown can hang.
    sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
