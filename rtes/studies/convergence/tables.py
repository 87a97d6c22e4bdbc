"""A convergence study's tables."""

from rtes.studies.tables import Tables

TABLES = Tables(
    {
        "errors": "level steps dt p error low high error_sup diverged",
        "rates": "p rate low high slope theory",
        "costs": "level steps dt seconds_per_path",
        "weak": "level steps dt mean std_error difference_mean difference_variance error error_std_error",
        "weak_rates": "quantity rate low high",
    }
)
