"""Networks, step for step beside NumPy and the tools of their field."""
