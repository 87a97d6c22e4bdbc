"""study=stationary: the law in the long run."""
