"""The improvements on the paper's recipe, each of which can be turned off."""

from dataclasses import dataclass, fields

from ..._base import checks


@dataclass(frozen=True, kw_only=True)
class Switches:
    """The fields of `Newton`, which documents them."""

    common_noise: bool = True
    step_in_mass: bool = True
    precondition: bool = True
    structured_noise: bool = True
    iterations: int | None = None
    krylov_size: int = 20
    difference_step: float | None = None

    def __post_init__(self) -> None:
        for each in fields(self):
            value = getattr(self, each.name)
            if isinstance(each.default, bool):
                checks.flag(value, each.name)
            elif value is not None or each.default is not None:
                check = checks.positive if each.name == "difference_step" else checks.count
                object.__setattr__(self, each.name, check(value, each.name))
