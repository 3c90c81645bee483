"""How an answer sets a formula beside the exact value."""

import math
from typing import Self

from service.contract.schema import Output


class ApproximateValue(Output):
    """What a formula gives, beside the exact value for the system in the request."""

    approximate: float
    exact: float | None
    error: float | None
    """Approximate minus exact."""
    relative_error: float | None
    """The error over the exact value. Null if that is 0."""

    @classmethod
    def of(cls, approximate: float, exact: float | None) -> Self:
        relative = (approximate - exact) / exact if exact else math.inf
        return cls(
            approximate=approximate,
            exact=exact,
            error=None if exact is None else approximate - exact,
            relative_error=relative if math.isfinite(relative) else None,
        )
