"""`study.sensitivities`: derivatives of means, as paired differences on the same noise."""
