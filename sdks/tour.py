"""An estimate, an upload, a problem and a study, through the generated Python client.

python tour.py URL KEY FILE
"""

import json
import sys
import time

from lifebayes_client import AuthenticatedClient, models
from lifebayes_client.api.analyses import estimate
from lifebayes_client.api.files import estimate_file
from lifebayes_client.api.studies import get_study, get_study_results, submit_study
from lifebayes_client.types import File

url, key, path = sys.argv[1:]
client = AuthenticatedClient(url, token=key, raise_on_unexpected_status=True)

priors = models.ModelPriors()
priors["rate"] = models.GammaPrior(shape=2, rate=100)
model = models.Model("exponential", priors=priors)
fit = estimate.sync(client=client, body=models.EstimateRequest(model, models.Data([40, 60, 300])))
assert isinstance(fit, models.EstimateReply)

with open(path, "rb") as file:
    form = models.BodyEstimateFile(File(file, "lives.csv"), family="weibull")
    uploaded = estimate_file.sync(client=client, body=form)
assert isinstance(uploaded, models.FileEstimateReply)

problem = estimate.sync(client=client, body=models.EstimateRequest(fit.model, models.Data([-1])))
assert isinstance(problem, models.Problem)

design = models.StudyRequest(
    family="exponential",
    truths=[models.StudyRequestTruthsItem.from_dict({"rate": 2})],
    sample_sizes=[11],
    estimators=[models.MleEstimator("MLE")],
)
study = submit_study.sync(client=client, body=design)
while isinstance(study, models.Study) and not study.finished_at:
    time.sleep(0.2)
    study = get_study.sync(study.id, client=client)
assert isinstance(study, models.Study)
results = get_study_results.sync(study.id, client=client)
assert isinstance(results, models.StudyResults)

seen = {
    "mean": fit.parameters["rate"].mean,
    "units": uploaded.data.units,
    "problem": [problem.code, problem.errors[0].pointer],
    "exact": results.rows[0].exact and results.rows[0].exact.mean,
}
print(json.dumps(seen))
