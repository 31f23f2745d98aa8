"""Lots and degradation, against chains that draw every latent value. Errors are normal scores.

python -m benchmarks.audit.latent [SWEEPS [CASE ...]]
"""

import sys

from harness.audits.latent import CASES, against_chains


def main(sweeps: str = "2000", *names: str) -> None:
    for name in names or CASES:
        check = against_chains(name, int(sweeps))
        print(
            f"{name:24}largest difference {check.difference:.3f} ± {check.chains_error:.3f}"
            f" ({check.figure}); {check.excess:.3f} past the chains' own error;"
            f" {check.seconds:.1f} s{'; warned' * check.has_warned}",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
