"""GET /v1/models."""

from types import UnionType
from typing import get_args

from schemas import limits
from schemas.catalog import Catalog, FamilyInfo, KindInfo, Menus, ParameterInfo
from schemas.effects import AnyEffect
from schemas.losses import AnyLoss
from schemas.methods import AnyMethod
from schemas.priors import AnyPrior
from schemas.quantities import AnyQuantity
from service import __version__
from service.analysis.request.priors import KINDS
from service.core.decisions.forecast.distribution import MAX_AT_RISK
from service.core.model.families import FAMILIES
from service.core.model.families.base import Family, Parameter, Role
from service.core.model.latent.base import MAX_LATENT_LEVELS
from service.core.model.latent.likelihood import MAX_LATENT_COST
from service.core.model.likelihood import MAX_COST, MAX_SAMPLED_COST
from service.core.model.structure.component import MAX_UNKNOWNS
from service.core.model.structure.effects import EFFECTS
from service.core.model.structure.settings import MAX_SETTINGS

# The kinds whose own names would not do in a menu.
_TITLES = {
    "auto": "Auto (exact)",
    "de_groot": "De Groot",
    "extended_jeffreys": "Extended Jeffreys",
    "linex": "LINEX",
    "mtbf": "MTBF",
    "nlinex": "NLINEX",
    "quasi_monte_carlo": "Quasi-Monte Carlo",
}


def catalog(menus: Menus, other_limits: dict[str, int]) -> Catalog:
    return Catalog(
        menus=menus,
        families=[_family(each) for each in FAMILIES.values()],
        priors=_kinds(AnyPrior),
        losses=_kinds(AnyLoss),
        quantities=_kinds(AnyQuantity),
        methods=_kinds(AnyMethod),
        effects=_kinds(AnyEffect),
        limits={
            # One limit. Clients may rely on either name.
            **dict.fromkeys(("records", "records_per_list"), limits.MAX_RECORDS),
            "data_sets": limits.MAX_DATA_SETS,
            "count": limits.MAX_COUNT,
            "losses": limits.MAX_LOSSES,
            "quantities": limits.MAX_QUANTITIES,
            "models": limits.MAX_MODELS,
            "points": limits.MAX_POINTS,
            "curve_points": limits.MAX_CURVE_POINTS,
            "future_sample_size": limits.MAX_FUTURE_SAMPLE,
            "units_at_risk": MAX_AT_RISK,
            "draws": limits.MAX_DRAWS,
            "chains": limits.MAX_CHAINS,
            **{f"terms_with_{unknowns}_unknown": most for unknowns, most in MAX_COST.items()},
            "terms_with_more_unknowns": MAX_SAMPLED_COST,
            "terms_with_latent_values": MAX_LATENT_COST,
            "latent_levels": MAX_LATENT_LEVELS,
            "unknowns": MAX_UNKNOWNS,
            "levels": MAX_UNKNOWNS,
            "effects": limits.MAX_EFFECTS,
            "periods": limits.MAX_PERIODS,
            "modes": limits.MAX_MODES,
            "conditions": limits.MAX_CONDITIONS,
            "distinct_conditions": MAX_SETTINGS,
            **other_limits,
        },
        version=__version__,
    )


def _family(family: Family) -> FamilyInfo:
    return FamilyInfo(
        name=family.name,
        title=family.title,
        formula=family.formula,
        discrete=family.discrete,
        parameters=[*map(parameter_info, family.parameters)],
        shape=family.shape.name if family.shape else None,
        is_signed=family.is_signed,
    )


def parameter_info(parameter: Parameter) -> ParameterInfo:
    is_scale = parameter.role is Role.SCALE
    return ParameterInfo(
        name=parameter.name,
        symbol=parameter.symbol or parameter.name,
        domain=parameter.domain.name,
        priors=[*KINDS[parameter.domain.name], *["flat_hazard"] * is_scale],
        raised_to=parameter.raised_to,
        is_time_scale=is_scale,
    )


def kind_title(kind: str) -> str:
    """Of a prior, a loss, a quantity, a method or an effect."""
    usual = EFFECTS[kind].title if kind in EFFECTS else kind.replace("_", " ").capitalize()
    return _TITLES.get(kind, usual)


def _kinds(union: UnionType) -> list[KindInfo]:
    return [
        KindInfo(
            kind=(kind := get_args(member.model_fields["kind"].annotation)[0]),
            title=kind_title(kind),
            description=" ".join(member.__doc__.split()),
            fields={
                name: field.description
                for name, field in member.model_fields.items()
                if name != "kind"
            },
        )
        for member in get_args(union)
    ]
