"""Matrices and tables as users bring them, and what is refused."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

import rtes
from tests.model.helpers import refusal

A = np.array([[0, 0.5, 1.25], [2, 0, 0], [0.75, -2, 0]])
NAMED = pd.DataFrame(A, index=["V1", "V2", "MT"], columns=["V1", "V2", "MT"])
EDGES = "source,target,weight\n2,1,0.5\n3,1,1.25\n1,2,2\n1,3,0.75\n2,3,-2\n"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def network(matrix=A, drift="sum(A[i, j]*x[j])", **rest):
    return {"horizon": 1, "matrices": {"A": matrix}, "state": {"x": "i"}, "drift": {"x": drift}, **rest}


def text(content):
    def write(name):
        with open(name, "w", encoding="utf-8") as file:
            file.write(content)

    return write


def brain(name):
    with zipfile.ZipFile(name, "w") as archive:
        for member, matrix in (("weights", A), ("tract_lengths", 10 * A)):
            archive.writestr(f"conn/{member}.txt", "\n".join(" ".join(map(str, row)) for row in matrix))


FILES = {
    "bare.csv": (lambda name: np.savetxt(name, A, delimiter=","), {}),
    "mrtrix.txt": (lambda name: np.savetxt(name, A, header="command_history: tck2connectome"), {}),
    "named.csv": (NAMED.to_csv, {}),
    "shuffled.csv": (NAMED[["MT", "V1", "V2"]].to_csv, {}),
    "numbered.csv": (pd.DataFrame(A).to_csv, {}),
    "header.csv": (lambda name: NAMED.to_csv(name, index=False), {}),
    "german.csv": (lambda name: NAMED.to_csv(name, sep=";", decimal=",", encoding="utf-16"), {}),
    "edges.csv": (text(EDGES), {}),
    "from_zero.txt": (text("1 0 0.5\n2 0 1.25\n0 1 2\n0 2 0.75\n1 2 -2\n"), {"kind": "edges"}),
    "a.npy": (lambda name: np.save(name, A), {}),
    "turned.npy": (lambda name: np.save(name, A.T), {"transpose": True}),
    "several.npz": (lambda name: np.savez(name, a=A, b=2 * A), {"key": "a"}),
    "sparse.npz": (lambda name: sparse.save_npz(name, sparse.csc_array(A)), {}),
    "a.mtx": (lambda name: io.mmwrite(name, sparse.coo_array(A)), {}),
    "a.mat": (lambda name: io.savemat(name, {"sc": A, "speed": 3}), {}),
    "a.parquet": (NAMED.to_parquet, {}),
    "brain.zip": (brain, {"key": "weights"}),
}


@pytest.mark.parametrize("name", FILES)
def test_files(name):
    write, keys = FILES[name]
    write(name)
    matrix = rtes.load_model(network({"file": name, **keys})).network.matrices["A"]
    assert matrix.toarray().tolist() == A.tolist()


@pytest.mark.parametrize(
    "matrix", [A, A.tolist(), NAMED, sparse.coo_matrix(A), sparse.csr_array(A)], ids=type
)
def test_objects(matrix):
    assert rtes.load_model(network(matrix)).network.matrices["A"].toarray().tolist() == A.tolist()


def test_a_table_follows_the_names_of_the_matrix():
    text("name,current\nMT,3\nV1,1\nV2,2\n")("cells.csv")
    model = network(NAMED, "I", parameters={"I": {"file": "cells.csv", "column": "current"}})
    assert rtes.simulate(model, runs=1, steps=1, verify=False).terminal.x.tolist() == [2, 4, 6]


def test_a_triangle_is_doubted_until_it_is_called_symmetric():
    np.save("half.npy", np.triu(np.ones((5, 5)), 1))
    with pytest.warns(rtes.RtesWarning, match="symmetric: true"):
        rtes.check(network({"file": "half.npy"}))
    both = rtes.load_model(network({"file": "half.npy", "symmetric": True})).network.matrices["A"]
    assert both.toarray().tolist() == (1 - np.eye(5)).tolist()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1,2,3,4\n5,6,7,8\n", "2 rows of 4"),
        ("1,2\n3,\n", "line 2, column 2"),
        ("1,2\n3\n", "line 2"),
        ("1,2\nnan,3\n", "line 2, column 1"),
        (EDGES + "2,1,1\n", "line 7: this edge is listed twice"),
        (EDGES + "#N/A,1,1\n", "line 7"),
        ("", "no numbers"),
    ],
)
def test_files_that_are_refused(content, words):
    text(content)("a.csv")
    message = refusal(network({"file": "a.csv"}))
    assert "matrices.A" in message and words in message


def test_a_pickle_is_never_loaded():
    np.save("a.npy", np.array([[1, None], [2, 3]], object))
    assert "no plain numbers" in refusal(network({"file": "a.npy"}))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"units": 4}, "3 rows, and there are 4 units"),
        ({"units": 5e6}, "4,000,000"),
        ({"drift": "sum(abs(A[i, j])*x[j](t - A[i, j]))"}, "a delay is -2"),
        ({"drift": "x[j]"}, "j"),
        ({"drift": "x[4]"}, "there is no unit 4"),
        ({"drift": "x[i/2]"}, "whole number"),
        ({"shared": ["B"]}, "no Brownian motion"),
        ({"parameters": {"I": [1, 2]}}, "2 rows, and there are 3 units"),
        ({"matrix": {"kind": "random", "probability": 0.5}, "units": 1e5}, "30,000,000"),
        ({"matrix": {"kind": "ring"}, "units": 1e5, "drift": "mean(abs(x[j] - x))"}, "100,000,000"),
    ],
)
def test_models_that_are_refused(changes, words):
    assert words in refusal(network(**changes))


def test_an_implicit_coupling_is_refused():
    with pytest.raises(rtes.InputError, match="explicit scheme"):
        rtes.simulate(network(), scheme="implicit")


def test_a_released_model_keeps_its_own_names():
    names = {"units": 2, "sum": 3, "mean": 5, "i": 7, "j": 11}
    model = {"horizon": 1, "state": {"x": 0}, "parameters": names, "drift": {"x": "*".join(names)}}
    assert rtes.simulate(model, steps=1, runs=1, verify=False).terminal.x[0] == 2310
