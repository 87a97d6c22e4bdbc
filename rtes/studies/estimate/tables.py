"""An estimate's tables, and the answers in them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from rtes.results.answers import UNNAMED, answer, rows_of
from rtes.studies.tables import Tables


def _estimated(row: Mapping[str, Any]) -> dict[str, Any]:
    found = answer(row.get("quantity", UNNAMED), row["value"], row["std_error"], row["bias"])
    return found | {"converged": bool(row["converged"]), "verdict": row.get("verdict")}


TABLES = Tables(
    {
        "estimate": "value std_error bias steps_taken rmse tolerance converged plain_steps saving",
        "levels": "level steps dt runs mean variance difference_mean difference_variance kurtosis "
        "steps_taken",
    },
    lambda record, tables: pd.DataFrame(map(_estimated, rows_of(tables["estimate"]))),
)
