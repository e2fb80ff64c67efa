"""Usage: grpc_server.py ADDRESS

Answers each message with the call's metadata as JSON.
"""

import json
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import grpc


def answer(messages: Iterator[bytes], context: grpc.ServicerContext) -> Iterator[bytes]:
    for _ in messages:
        yield json.dumps(list(context.invocation_metadata())).encode()


def main() -> None:
    show: grpc.RpcMethodHandler[bytes, bytes] = grpc.stream_stream_rpc_method_handler(answer)
    services = [
        grpc.method_handlers_generic_handler(name, {"Show": show})
        for name in ("notes.Notes", "notes.Admin")
    ]
    server = grpc.server(ThreadPoolExecutor(), services)
    server.add_insecure_port(sys.argv[1])
    server.start()
    server.wait_for_termination()


if __name__ == "__main__":
    main()
