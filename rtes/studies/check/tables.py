"""A check's table."""

from rtes.studies.tables import Tables

TABLES = Tables({"checks": "assumption verdict method detail"})
