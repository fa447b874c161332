"""How to plan. Apart from the algorithms, so that naming one does not load numpy."""

from dataclasses import dataclass
from enum import StrEnum


class Algorithm(StrEnum):
    IGA = "iga"
    IGA_CLASSIC = "iga-classic"
    CSA = "csa"
    GA = "ga"
    CSM = "csm"
    EXACT = "exact"


class Horizon(StrEnum):
    """What is to be short."""

    SUPPLY = "supply"  # all routes from this supply tray together
    TRAY = "tray"  # this route alone


class Objective(StrEnum):
    LENGTH = "length"
    TIME = "time"


class Culls(StrEnum):
    WOVEN = "woven"  # wherever they add least
    FIRST = "first"  # all before the first pick


@dataclass(frozen=True)
class Evolution:
    """The defaults here and below are the paper's."""

    population: int = 40
    generations: int | None = None  # None is 50, or 80 for a target of 128 cells or more.
    mutation_rate: float = 0.4


@dataclass(frozen=True)
class GaParameters(Evolution):
    crossover_rate: float = 0.5


@dataclass(frozen=True)
class CsaParameters(Evolution):
    clones: int = 10


@dataclass(frozen=True)
class IgaParameters(GaParameters):
    memory: int = 10
    alike_above: float = 0.5
    affinity_weight: float = 0.95


@dataclass(frozen=True)
class Options:
    algorithm: Algorithm = Algorithm.IGA
    horizon: Horizon | None = None
    seed: int = 0
    time_limit_seconds: float = 2.0
    ga: GaParameters = GaParameters()
    csa: CsaParameters = CsaParameters()
    iga_classic: IgaParameters = IgaParameters()
    objective: Objective = Objective.LENGTH
    culls: Culls = Culls.WOVEN

    def cannot_plan_for(self, grippers: int) -> str | None:
        if grippers > 1 and self.algorithm not in (Algorithm.IGA, Algorithm.CSM):
            return f"{self.algorithm} plans for one gripper only, but {grippers} are on"
        return None

    @property
    def culls_in_force(self) -> Culls:
        return self.culls if self.algorithm is Algorithm.IGA else Culls.FIRST

    @property
    def horizon_in_force(self) -> Horizon:
        """Unless told otherwise, the published algorithms and `exact` solve the paper's problem."""
        default = Horizon.SUPPLY if self.algorithm is Algorithm.IGA else Horizon.TRAY
        return Horizon.TRAY if self.algorithm is Algorithm.CSM else self.horizon or default
