"""Means over seeds, with 95% intervals by Student's t."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit


def means_with_intervals(values: pd.DataFrame, by: Sequence[Any]) -> pd.DataFrame:
    """For each column x: x, x_low and x_high. NaN is left out, and one value has no interval."""
    groups = values.groupby(list(by), sort=False)
    mean, count = groups.mean(), groups.count()
    half = stdtrit(count.where(count > 1) - 1, 0.975) * groups.std() / np.sqrt(count)
    parts = {"": mean, "_low": mean - half, "_high": mean + half}
    return pd.DataFrame({f"{x}{end}": part[x] for x in values for end, part in parts.items()})
