"""How soon a request past each limit is refused, and the memory that it takes.

python -m benchmarks.refusals
"""

import json
import time
from collections.abc import Iterator

from benchmarks.server import Cluster

_MODEL = '"model": {"family": "generalized_compound_rayleigh"}'


def _data(field: str, entry: str, count: int, rest: str = "") -> str:
    return f'{{{_MODEL}{rest}, "data": {{"{field}": [{",".join([entry] * count)}]}}}}'


def _bodies() -> Iterator[tuple[str, str]]:
    many = {"quantities": [{"kind": "mean_life"}] * 64, "losses": [{"kind": "de_groot"}] * 32}
    product = ", " + json.dumps(many)[1:-1]
    yield "200 MB of spaces", " " * 200_000_000
    yield "1,000,001 failures", _data("failures", "1234.56789012345", 1_000_001)
    yield "7,000,000 failures", _data("failures", "1234.56789012345", 7_000_000)
    yield "1,000,001 records", _data("records", '{"lower": 12.5, "upper": 34.5}', 1_000_001)
    yield "1,000,000 faulty records", _data("records", '{"lower": "a"}', 1_000_000)
    yield "40,000,000 empty lists", _data("records", "[]", 40_000_000)
    yield "50,000,000 deep", "[" * 50_000_000
    yield "3,000,000 unknown fields", json.dumps(dict.fromkeys(map(str, range(3_000_000)), 1))
    yield "a name of 100 MB", json.dumps({"model": {"family": "x" * 100_000_000}})
    yield "64 quantities x 32 losses, 3 unknowns", _data("failures", "12.5", 30, product)
    yield "the same, with 1,000,000 failures", _data("failures", "12.5", 1_000_000, product)


def main() -> None:
    print(f"{'body':42}{'problem':22}{'reply bytes':>12}{'seconds':>9}{'peak MB':>9}")
    headers = {"Content-Type": "application/json"}
    with Cluster() as cluster:
        client = cluster.serve("--workers", "0")
        client.post("/v1/data", files={"file": b"1\n2\n"})
        for label, text in _bodies():
            # In parts, so that no Content-Length gives the size away.
            body = text.encode()
            parts = (body[start : start + 2**20] for start in range(0, len(body), 2**20))
            with cluster.memory_watch(every=0.1) as held:
                start = time.perf_counter()
                reply = client.post("/v1/estimates", content=parts, headers=headers)
                seconds = time.perf_counter() - start
                time.sleep(0.2)
            problem = f"{reply.status_code} {reply.json()['code']}"
            print(f"{label:42}{problem:22}{len(reply.content):12,}{seconds:9.2f}{max(held):9.0f}")


if __name__ == "__main__":
    main()
