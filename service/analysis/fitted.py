"""A fitted model, and the warnings and fields that every analysis of it shares."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import schemas.model
from schemas.methods import (
    AnyMethod,
    BetaApproximationMethod,
    LindleyMethod,
    MetropolisMethod,
)
from service import __version__
from service.analysis import approximations, translate
from service.analysis.report import Report
from service.core import quantities
from service.core.data import Lifetimes
from service.core.influence import prior_influence
from service.core.mle import MaximumLikelihood, maximise
from service.core.peak import Peak
from service.core.posterior.base import ExactPosterior, Posterior
from service.core.posterior.lindley import LindleyPosterior
from service.core.posterior.metropolis import MetropolisPosterior
from service.core.posterior.migdadi import BetaApproximation
from service.core.space import Space

# A prior's share of the posterior's precision past which the reply says so. A default is not the
# user's own belief, so it is held to more.
_DEFAULT_SHARE, _GIVEN_SHARE = 0.25, 0.5
# Likewise its pull on the mean, in posterior standard deviations.
_DEFAULT_PULL, _GIVEN_PULL = 1.0, 2.0


@dataclass(frozen=True)
class Fitted:
    exact: ExactPosterior
    method: AnyMethod
    # The request's model with its defaults filled in, and the names of those.
    echo: schemas.model.Model
    defaulted: frozenset[str]
    likelihood_peak: Peak

    @property
    def space(self) -> Space:
        return self.exact.model.space

    @property
    def data(self) -> Lifetimes:
        return self.exact.likelihood.data

    @property
    def allowed_error(self) -> float:
        """Past this, a reply warns that it falls short of the digits we promise."""
        return 1e-3 if len(self.space.axes) > 2 else 1e-5

    @cached_property
    def mle(self) -> MaximumLikelihood | None:
        return maximise(self.space, self.exact.likelihood, self.likelihood_peak, self.exact.peak)

    @cached_property
    def posterior(self) -> Posterior:
        """By the method that was asked for."""
        match self.method:
            case MetropolisMethod():
                return MetropolisPosterior(self.exact, translate.chain_settings(self.method))
            case LindleyMethod():
                return LindleyPosterior(self.exact.model, self.exact.likelihood, self.mle)
            case BetaApproximationMethod():
                return BetaApproximation(self.exact)
        return self.exact

    @property
    def is_approximate(self) -> bool:
        return self.posterior is not self.exact

    def noted_mle(self, report: Report, at: str) -> MaximumLikelihood | None:
        if self.mle is None:
            report.warn(
                "no_mle",
                at,
                "The likelihood has no single maximum at finite parameters: it rises or stays level"
                " towards a limit of the family. The maximum-likelihood figures are null; the"
                " Bayesian ones stand, and lean on the priors.",
            )
        return self.mle

    def new_report(self) -> Report:
        """With the warnings that concern the posterior as a whole."""
        report = Report()
        report.note_error(self.exact.error, self.allowed_error, "", "this posterior")
        for name, (share, pull) in prior_influence(self.exact).items():
            is_default = name in self.defaulted
            if share > (_DEFAULT_SHARE if is_default else _GIVEN_SHARE):
                effect = f"supplies about {min(share, 1):.0%} of what is known about it"
            elif pull > (_DEFAULT_PULL if is_default else _GIVEN_PULL):
                effect = f"pulls it about {pull:.2g} standard deviations from where the data put it"
            else:
                continue
            subject, advice = (
                ("The default prior", "Give a prior from your own knowledge, or make it known.")
                if is_default
                else ("Your prior", "Make sure that you can defend that prior.")
            )
            report.warn(
                "prior_dominates",
                f"/model/priors/{name}",
                f"{subject} for {name} {effect}. {advice}",
            )
        return report

    def check_parameters(self, report: Report) -> None:
        """For a reply that has no estimates of its own to set beside the exact ones."""
        for each in self.space.unknown if self.is_approximate else ():
            quantity = quantities.parameter(each)
            pair = self.posterior.marginal(quantity), self.exact.marginal(quantity)
            approximate, exact = (
                float(each.domain.value(np.asarray(one.median()))) for one in pair
            )
            sd = approximations.yardstick(pair[1])
            approximations.warn_if_apart(
                report, "/method", each.name, sd, {"the median": (approximate, exact)}
            )

    def common_fields(self, level: float, report: Report) -> dict[str, Any]:
        """The fields of `AnalysisReply`."""
        diagnostics = None
        if isinstance(self.posterior, MetropolisPosterior) and isinstance(
            self.method, MetropolisMethod
        ):
            diagnostics = approximations.diagnose(self.posterior, self.method, report)
        return {
            "diagnostics": diagnostics,
            "model": self.echo,
            "method": self.posterior.method,
            "level": level,
            "data": translate.data_summary(self.data),
            "warnings": report.warnings,
            "version": __version__,
        }
