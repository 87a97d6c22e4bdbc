"""Keeping a model beside its results, so that a run can be repeated or resumed anywhere."""

import hashlib
import io
import json
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from rtes.files.atomic import write_bytes, write_text
from rtes.model.equation import Model
from rtes.model.network import Network

UNITS_FILE = "unit_parameters.parquet"


def save_model(model: Model, folder: Path | str) -> None:
    """Write model.yaml and its data's files, which load as the same model bit for bit."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    document = portable_document(model)
    for name, signal in model.signals.items():
        import pyarrow as pa

        from rtes.files.parquet import write_parquet

        table = pa.table({"t": signal.times, "value": signal.values})
        write_parquet(folder / document["signals"][name]["file"], iter([table]))
    if model.network:
        _save_network(model.network, document, folder)
    text = yaml.safe_dump(document, allow_unicode=True, sort_keys=False, width=2**30)
    write_text(folder / "model.yaml", text)


def fingerprint(model: Model) -> str:
    """A hash of the model's content and its signals' data, wherever those are kept."""
    digest = hashlib.sha256(json.dumps(portable_document(model)).encode())
    for signal in model.signals.values():
        digest.update(len(signal.times).to_bytes(8, "little"))
        for column in (signal.times, signal.values):
            digest.update(np.ascontiguousarray(column, dtype="<f8").data)
    if network := model.network:
        for matrix in (network.matrices[name].sorted_indices() for name in _stored_matrices(model)):
            for part, kind in ((matrix.indptr, "<i8"), (matrix.indices, "<i8"), (matrix.data, "<f8")):
                digest.update(np.ascontiguousarray(part, dtype=kind).data)
        for name in network.tabled:
            digest.update(np.ascontiguousarray(network.columns[name].values, dtype="<f8").data)
    return digest.hexdigest()


def portable_document(model: Model) -> dict[str, Any]:
    # Files are numbered, since the names u and U would share one on some disks.
    signals = {
        name: {"file": f"signal_{i}.parquet", "time": "t", "value": "value", "interpolation": s.interpolation}
        for i, (name, s) in enumerate(model.signals.items(), 1)
    }
    document = model.document | ({"signals": signals} if signals else {})
    if stored := _stored_matrices(model):
        files = {name: {"file": f"matrix_{i}.npz", "symmetric": "false"} for i, name in enumerate(stored, 1)}
        document["matrices"] = document["matrices"] | files
    if model.network and (tabled := model.network.tabled):
        columns = {name: {"file": UNITS_FILE, "column": name} for name in tabled}
        document["parameters"] = document["parameters"] | columns
    return document


def _stored_matrices(model: Model) -> list[str]:
    """All but the lattices. A random one is kept too, since another NumPy may draw another."""
    entries = model.document.get("matrices") or {}
    return [
        name
        for name, e in entries.items()
        if not isinstance(e, dict) or e.get("kind") not in ("grid", "ring", "line")
    ]


def _save_network(network: Network, document: dict[str, Any], folder: Path) -> None:
    import pyarrow as pa
    from scipy import sparse

    from rtes.files.parquet import write_parquet

    for name, entry in (document.get("matrices") or {}).items():
        if "file" in entry:
            sparse.save_npz(content := io.BytesIO(), network.matrices[name], compressed=False)
            write_bytes(folder / entry["file"], content.getvalue())
    if network.tabled:
        table = pa.table({name: network.columns[name].values for name in network.tabled})
        write_parquet(folder / UNITS_FILE, iter([table]))
