from typing import Literal

from schemas.base import Reply


class ParameterInfo(Reply):
    """A parameter of a family."""

    name: str
    """Its name in `known` and `priors`."""
    symbol: str
    """Its customary symbol, such as β for the Weibull's shape."""
    domain: str
    """`positive`, `real` or `probability`."""
    priors: list[str]
    """The kinds of prior that it can take."""
    raised_to: str | None
    """If it is a time scale raised to another parameter, that one's name. Its prior may be `on`."""
    is_time_scale: bool
    """Whether it carries the unit of time, so that its prior may be `on_life`."""


class ModelParameter(ParameterInfo):
    """A parameter of a model that is set to its data."""

    label: str
    """Its name, with its symbol or what it measures."""
    mode: str | None
    """The failure mode that it belongs to."""
    scale_from: list[str]
    """The parameters that a `conditional_gamma` prior on it can take its scale from."""


class FamilyInfo(Reply):
    """A lifetime distribution."""

    name: str
    """Its name in `model.family`."""
    title: str
    """Its name in prose."""
    formula: str
    """Its cdf F, reliability S or density f."""
    discrete: bool
    """Whether lifetimes are whole numbers."""
    parameters: list[ParameterInfo]
    """Its parameters."""
    shape: str | None = None
    """The parameter that sets how widely the lifetimes scatter, if there is one."""
    is_signed: bool = False
    """Whether lifetimes may be below 0. Effects then add to `mu`, and do not multiply lives."""


class KindInfo(Reply):
    """A kind of prior, loss, quantity or method."""

    kind: str
    """The value of `kind`."""
    title: str = ""
    """Its name in a menu."""
    description: str
    """What it is."""
    fields: dict[str, str]
    """Its other fields, with their descriptions."""


class MenuItem(Reply):
    """One choice."""

    value: str
    """What to send."""
    title: str
    """What to show."""


class EffectChoice(MenuItem):
    """One way in which a column can act. Its `value` is stable."""

    effect: dict[str, str]
    """The effect's fields, less `of`."""
    is_numeric: bool
    """Whether the column must hold numbers."""
    signed_title: str
    """What to show for a family that `is_signed`."""


class ReadingField(MenuItem):
    """A field of a file's `reading`, whose name is the `value`."""

    description: str
    """What it says."""
    takes: Literal["column", "columns", "texts", "text", "number", "date", "rows", "choice"]
    """What is typed in it. For `rows`, columns with the values to keep."""
    choices: list[MenuItem]
    """For a `choice`. Each value is JSON."""


class Menu(Reply):
    """A choice among the values of one optional field."""

    title: str
    """What to call the control."""
    unset: str
    """What to call the choice of no value."""
    choices: list[MenuItem]
    """The others."""


class Menus(Reply):
    """What a form offers."""

    effects: list[EffectChoice]
    """For each column."""
    terms: list[MenuItem]
    """The fields of a model that are turned on or off."""
    wider: dict[str, str]
    """The titles of the controls for a `curve`, an `interaction`, an effect on the `shape` or on
    `defective`, their curves, and `subpopulations`. `{of}` and `{by}` stand for columns."""
    repairs: Menu
    """A model's `repairs`."""
    degradation: list[MenuItem]
    """The fields of a model's `degradation`: the level of failure, and then its switches."""
    roles: list[ReadingField]
    """The fields of a reading's `columns`."""
    reading: list[ReadingField]
    """Its other fields."""


class Catalog(Reply):
    """What the service offers."""

    families: list[FamilyInfo]
    """The lifetime distributions."""
    priors: list[KindInfo]
    """The priors."""
    losses: list[KindInfo]
    """The losses."""
    quantities: list[KindInfo]
    """What can be estimated."""
    methods: list[KindInfo]
    """The ways to compute a posterior."""
    effects: list[KindInfo]
    """The ways in which a condition can act."""
    menus: Menus | None = None
    """The same and more, arranged for a form."""
    limits: dict[str, int]
    """The limits in force, by name."""
    version: str
    """The service's version."""


class Health(Reply):
    """The process is up."""

    status: str
    """Always `ok`."""
    version: str
    """The service's version."""


class Readiness(Reply):
    """The database answers."""

    status: str
    """Always `ready`; otherwise the reply is a 503."""
    workers: int
    """The workers that are alive. With none, studies are accepted and wait."""
    version: str
    """The service's version."""
