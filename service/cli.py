"""The `lifebayes` command."""

import argparse
import json
import os
from collections.abc import Sequence

from service import __version__


def main(arguments: Sequence[str] | None = None) -> None:
    # The matrices are small, so BLAS threads only take cores from other requests. This must
    # precede the first import of NumPy, which is why the commands import what they need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    options = _parser().parse_args(arguments)
    options.run(options)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lifebayes", description="Exact Bayesian analysis of lifetime data."
    )
    parser.add_argument("--version", action="version", version=f"lifebayes {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")

    serve = commands.add_parser("serve", help="run the HTTP service")
    serve.add_argument("--host", default="127.0.0.1", help="address to bind (default: %(default)s)")
    serve.add_argument(
        "--port", type=_port, default=8000, help="port to bind (default: %(default)s)"
    )
    serve.set_defaults(run=_serve)

    commands.add_parser("openapi", help="print the OpenAPI document").set_defaults(run=_openapi)
    return parser


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port; give a number from 0 to 65535")
    return int(text)


def _serve(options: argparse.Namespace) -> None:
    import uvicorn

    uvicorn.run("service.api.app:create_app", factory=True, host=options.host, port=options.port)


def _openapi(options: argparse.Namespace) -> None:
    from service.api.app import create_app

    print(json.dumps(create_app().openapi(), indent=2))
