"""Two subpopulations on small random cases, against importance sampling. Errors are normal scores.

python -m benchmarks.audit.subpopulations [CASES [FIRST SEED [POINTS]]]
"""

import sys

from harness.audits.subpopulations import against_importance_sampling, random_request
from service.core.model.errors import NoAnswerError


def main(cases: int = 40, first: int = 0, points: int = 500_000) -> None:
    for seed in range(first, first + cases):
        request = random_request(seed)
        records = request["data"]["records"]
        failed = sum("upper" in each for each in records)
        case = f"{seed:3} {request['model']['family']:10}{failed:3} of {len(records):2} failed:"
        try:
            check = against_importance_sampling(request, points)
        except NoAnswerError as refusal:
            print(case, "refused.", refusal, flush=True)
            continue
        print(
            f"{case} {check.difference:.3f} ± {check.reference_error:.3f} ({check.figure});"
            f" {check.excess:.3f} past the reference's own error;"
            f" {check.seconds:.1f} s{'; warned' * check.has_warned}",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
