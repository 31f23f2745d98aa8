"""One question's view of a fit, with the warnings and the fields that every reply shares."""

from functools import cached_property
from typing import Any

import numpy as np

import schemas.model
from schemas.messages import Message
from schemas.methods import AnyMethod, MetropolisMethod
from service import __version__
from service.analysis.checks import adequacy, approximations, below_zero, cautions, idle_terms
from service.analysis.checks.extrapolation import ObservedRange
from service.analysis.checks.paths import check_paths
from service.analysis.checks.records import check_records
from service.analysis.checks.repairs import check_histories
from service.analysis.checks.steps import check_steps
from service.analysis.findings import Findings
from service.analysis.fit import methods
from service.analysis.request import models
from service.analysis.request.data import data_summary
from service.analysis.request.models import ModelWithData
from service.core.classical.mle import MaximumLikelihood
from service.core.model import quantities
from service.core.model.families.base import Point
from service.core.posterior.fitting import Fitted
from service.core.published.metropolis import MetropolisPosterior


class CheckedFit:
    """A posterior, and what is to be said of it whatever is then asked."""

    def __init__(self, posed: ModelWithData, fitted: Fitted) -> None:
        is_signed = all(each.family.is_signed for each in posed.model.space.components)
        self.posed, self.fitted, self.findings = posed, fitted, Findings(is_signed=is_signed)
        checked = fitted.for_question()
        cautions.about_posterior(checked, self.findings)
        below_zero.check_fit(checked, self.findings)
        idle_terms.check_terms(checked, posed, self.findings)
        adequacy.check_groups(checked, posed, self.findings)
        check_histories(posed, checked.exact.mode, self.findings)
        check_paths(checked, self.findings)
        check_steps(checked, posed, self.findings)
        check_records(checked, posed, self.findings)
        self.adequacy = adequacy.check_fit(checked, posed, self.findings)


class Analysis:
    def __init__(self, fit: CheckedFit, method: AnyMethod, reason: str | None = None) -> None:
        """`reason` says why the service chose the model, if it did."""
        self.posed, self.data, self.space = fit.posed, fit.posed.data, fit.posed.model.space
        self.fitted, self.adequacy = fit.fitted.for_question(), fit.adequacy
        self.findings, self._method, self._reason = fit.findings.copy(), method, reason
        self.exact = self.fitted.exact
        # The posterior by the method that was asked for, which may be a paper's approximation.
        self.posterior = methods.posterior_by(method, self.fitted)

    @cached_property
    def observed_range(self) -> ObservedRange:
        is_renewed = self.posed.spec.repairs == "as_new"
        return ObservedRange(self.fitted, self.findings, is_renewed=is_renewed)

    @cached_property
    def likely(self) -> Point:
        """The mode, and a standard deviation to either side of it along each of its axes."""
        return self.space.around(self.exact.peak.position, self.exact.peak.basis)

    def note_error(
        self,
        error: float,
        at: str,
        subject: str,
        slack: float = 1,
        of: quantities.Quantity | None = None,
    ) -> None:
        """An error in the figures `of` one quantity is judged by the engine that gave them."""
        exact = self.exact.engine_for(of) if of else self.exact
        self.findings.note_error(
            error, slack * exact.allowed_error, at, subject, in_scores=exact.is_sampled
        )

    @property
    def is_approximate(self) -> bool:
        return self.posterior is not self.exact

    def noted_mle(self, at: str) -> MaximumLikelihood | None:
        if self.fitted.mle is None:
            message = Message(
                "The likelihood has no single maximum at finite parameters: it rises or stays level"
                " towards a limit of the family. The maximum-likelihood figures are {null}; the"
                " Bayesian ones stand, and lean on the priors."
            )
            self.findings.warn("no_mle", at, message)
        return self.fitted.mle

    def check_parameters(self) -> None:
        """For a reply that has no estimates of its own to set beside the exact ones."""
        for each in self.space.unknown if self.is_approximate else ():
            quantity = quantities.parameter(each)
            pair = self.posterior.marginal(quantity), self.exact.marginal(quantity)
            approximate, exact = (
                float(each.domain.value(np.asarray(one.median()))) for one in pair
            )
            sd = approximations.posterior_spread(pair[1])
            approximations.warn_if_apart(
                self.findings, "/method", each.name, sd, {"the median": (approximate, exact)}
            )

    def echo(self) -> schemas.model.Model:
        """The request's model, with its defaults written out."""
        return models.echo(self.posed.spec, self.exact.model)

    def reply_fields(self, level: float) -> dict[str, Any]:
        """Those of `AnalysisReply`."""
        posterior, method, diagnostics = self.posterior, self._method, None
        if isinstance(posterior, MetropolisPosterior) and isinstance(method, MetropolisMethod):
            diagnostics = approximations.diagnose(posterior, method, self.findings)
        return {
            "diagnostics": diagnostics,
            "model": self.echo(),
            "model_reason": self._reason,
            "method": posterior.method,
            "level": level,
            "data": data_summary(self.posed.observed),
            "warnings": self.findings.warnings,
            "version": __version__,
        }
