from schemas.studies import StudyRequest
from service.studies import plan, results, work

MLE = {"name": "MLE", "kind": "mle"}
MOMENTS = {"name": "moments", "kind": "moments"}
HALF = {"kind": "failures", "fraction": 0.5}


def bayes(name="Bayes", loss="squared_error", method=None, **priors):
    loss = {"kind": loss} if isinstance(loss, str) else loss
    method = {"kind": method or "auto"} if not isinstance(method, dict) else method
    return {"name": name, "kind": "bayes", "priors": priors, "loss": loss, "method": method}


def design(family, truth, size, *estimators, **options):
    return {
        "family": family,
        "truths": [truth],
        "sample_sizes": [size],
        "estimators": list(estimators),
        **options,
    }


def run(request):
    """A study's results, with no queue."""
    request = StudyRequest.model_validate({"seed": 1, **request})
    chunks = plan.plan(request, 1e9)
    stored = [work.run_chunk(request, chunks, x).model_dump_json() for x in range(chunks.chunks)]
    return results.pool(request, map(work.ChunkResult.model_validate_json, stored))
