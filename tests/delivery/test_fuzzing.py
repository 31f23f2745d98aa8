"""Schemathesis over every route. FUZZ_EXAMPLES and FUZZ_SEED make a longer or another run."""

import os
import subprocess

from tests.helpers import ROOT

# Many requests that fit the schema have no answer, so its check that all succeed is left out.
CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "negative_data_rejection",
    "unsupported_method",
    "use_after_free",
    "ensure_resource_availability",
)


def test_no_request_gets_a_500_or_a_reply_outside_the_schema(keyed, tmp_path):
    command = [
        *(ROOT / ".tools/bin/schemathesis", "run", str(keyed.base_url.join("/openapi.json"))),
        *("--checks", ",".join(CHECKS), "--header", "Authorization: Bearer KEY"),
        *("--max-examples", os.environ.get("FUZZ_EXAMPLES", "12")),
        *("--seed", os.environ.get("FUZZ_SEED", "1")),
        *("--suppress-health-check", "all", "--request-timeout", "60", "--workers", "2"),
    ]
    environment = os.environ | {"NO_PROXY": "127.0.0.1"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    print(done.stdout, done.stderr)
    assert done.returncode == 0
