"""How often the default priors' 95% HPD intervals hold the truth: two unknowns, 15 failures.

python -m benchmarks.coverage [REPLICATIONS]
"""

import sys

from benchmarks.server import finish, running_server, submit

_FAILURES = 15
# The share of the units that have failed when the test stops.
_FAILED = (1.0, 0.3, 0.02)
_TRUTHS: dict[str, list[dict[str, float]]] = {
    "weibull": [{"shape": each, "scale": 1} for each in (0.4, 2, 12)],
    "lognormal": [{"mu": 0, "sigma": each} for each in (0.1, 0.7, 3)],
    "loglogistic": [{"shape": each, "scale": 1} for each in (0.6, 3, 15)],
    "gamma": [{"shape": each, "scale": 1} for each in (0.4, 3, 30)],
    "generalized_rayleigh": [{"shape": each, "rate": 1} for each in (0.25, 1.5, 8)],
    "exponentiated_inverse_rayleigh": [{"shape": each, "scale": 1} for each in (0.25, 1.5, 8)],
}


def main(replications: int = 1000) -> None:
    print(f"Percent covered; standard error {100 * (0.95 * 0.05 / replications) ** 0.5:.1f}")
    with running_server() as client:
        for family, truths in _TRUTHS.items():
            for failed in _FAILED:
                request = {
                    "family": family,
                    "truths": truths,
                    "sample_sizes": [round(_FAILURES / failed)],
                    "censoring": {"kind": "failures", "fraction": failed},
                    # A median always exists, so no replication is left out.
                    "estimators": [
                        {"name": "x", "kind": "bayes", "loss": {"kind": "absolute_error"}}
                    ],
                    "replications": replications,
                    "seed": 1,
                }
                rows = finish(client, submit(client, request), seconds=3600)["rows"]
                shares = [f"{100 * each['coverage']:5.1f}" for each in rows]
                left_out = sum(each["failed_replications"] for each in rows)
                print(
                    f"{family:31}{failed:5.0%} failed",
                    *shares,
                    f"({left_out} left out)",
                    flush=True,
                )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
