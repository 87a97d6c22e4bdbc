"""The warnings or notes of a sweep's jobs, each said once."""

import re
from collections.abc import Mapping, Sequence

# A number or a list of them. Remarks that differ only in these are of one kind.
_FIGURES = re.compile(r"(?<![\w`])[-−+]?\d[\d.,]*(e[-+]?\d+)?%?(,? (and )?[-−+]?\d[\d.,]*)*")


def said_once(remarks: Mapping[str, Sequence[str]], titles: Mapping[str, str]) -> list[str]:
    """From each job's remarks and its title, both by its name. One that all jobs share names none."""
    kinds: dict[tuple[str, int], dict[str, str]] = {}
    for name, texts in remarks.items():
        patterns = [_FIGURES.sub("#", text) for text in texts]
        for i, (pattern, text) in enumerate(zip(patterns, texts, strict=True)):
            kinds.setdefault((pattern, patterns[:i].count(pattern)), {})[name] = text
    said = []
    for texts_by_job in kinds.values():
        (first, text), names = next(iter(texts_by_job.items())), list(texts_by_job)
        who = "" if names == list(remarks) else f"{titles[first] if len(names) == 1 else _jobs(names)}: "
        differ = len(set(texts_by_job.values())) > 1
        said.append(who + text + f" These figures are from {_jobs([first]).lower()}." * differ)
    return said


def _jobs(names: list[str]) -> str:
    """Such as "Jobs 0 to 7, 9"."""
    spans: list[list[str]] = []
    for name in names:
        if spans and name.isdigit() and spans[-1][-1] == str(int(name) - 1):
            spans[-1].append(name)
        else:
            spans.append([name])
    listed = (f"{span[0]} to {span[-1]}" if len(span) > 3 else ", ".join(span) for span in spans)
    return f"Job{'s' * (len(names) > 1)} {', '.join(listed)}"
