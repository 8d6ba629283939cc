"""What shakes a structure."""

from dataclasses import dataclass

from bepo.model import keys


@dataclass(frozen=True)
class WhiteNoise:
    """The acceleration σ dW/dt, whose two-sided spectral density is σ²/2π."""

    sigma: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "sigma", keys.magnitude("sigma", self.sigma))

    @property
    def diffusivity(self) -> float:
        """σ²/2: the coefficient of ∂²/∂y² in the generator, and the mean power that the noise feeds in."""
        return self.sigma**2 / 2
