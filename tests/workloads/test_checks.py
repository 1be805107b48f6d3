import gzip
import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import qecbench
from made_up import workload
from qecbench.workloads.bicycles import bicycle_named
from qecbench.workloads.checks import _layers
from qecbench.workloads.matrices import read_matrix

HAMMING = np.array([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])


def hypergraph_product(h):
    m, n = (np.eye(size, dtype=int) for size in h.shape)
    return np.hstack([np.kron(h, n), np.kron(m, h.T)]), np.hstack([np.kron(n, h), np.kron(h.T, m)])


def saved(save, *arguments, **named):
    save(file := io.BytesIO(), *arguments, **named)
    return file.getvalue()


def alist(h, *, padded=True):
    lists = [[np.flatnonzero(line) + 1 for line in own] for own in (h.T, h)]
    widths = [max(map(len, own)) for own in lists]
    lines = [h.shape[::-1], widths, *([len(line) for line in own] for own in lists)]
    lines += [[*line, *[0] * (w - len(line)) * padded] for own, w in zip(lists, widths, strict=True) for line in own]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines).encode()


def table(h, separator, end="\n"):
    return "".join(separator.join(map(str, row)) + end for row in h)


FORMS = {
    "sparse.mtx": lambda h: saved(scipy.io.mmwrite, scipy.sparse.coo_array(h)),
    "dense.mtx": lambda h: saved(scipy.io.mmwrite, h.astype(float)),
    "pattern.mm": lambda h: saved(scipy.io.mmwrite, scipy.sparse.coo_array(h), field="pattern"),
    "zipped.mtx.gz": lambda h: gzip.compress(FORMS["sparse.mtx"](h).replace(b"\n", b"\r\n")),
    "padded.alist": alist,
    "plain.alist": lambda h: alist(h, padded=False),
    "transposed.alist": lambda h: alist(h.T),
    "sparse.npz": lambda h: saved(scipy.sparse.save_npz, scipy.sparse.csc_matrix(h)),
    "dense.npz": lambda h: saved(np.savez_compressed, h.astype(bool)),
    "dense.npy": lambda h: saved(np.save, h.astype(">u2")),
    "commas.csv": lambda h: table(h, ",").encode(),
    "excel.csv": lambda h: ("sep=;\r\n" + table(h, ";", ";\r\n") + ";;\r\n").encode("utf-16"),
    "floats.txt": lambda h: saved(np.savetxt, h, header="a comment"),
    "digits.txt": lambda h: table(h, "").encode(),
}


@pytest.fixture
def files(tmp_path):
    def write(hx, hz, form="commas.csv"):
        paths = [tmp_path / f"{name}-{form}" for name in ("hx", "hz")]
        for path, matrix in zip(paths, (hx, hz), strict=True):
            path.write_bytes(matrix if isinstance(matrix, bytes) else FORMS[form](np.array(matrix)))
        return paths

    return write


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_code(files, form):
    matrices = hypergraph_product(HAMMING[:2, :4])
    assert workload(checks=files(*matrices, form), rounds=1).key == workload(checks=files(*matrices), rounds=1).key


def test_one_npz_can_hold_both(files, tmp_path):
    hx, hz = hypergraph_product(HAMMING[:2, :4])
    np.savez(path := tmp_path / "code.npz", Hz=hz, H_X=hx, lx=hx)
    assert workload(checks=[path, path], rounds=1).key == workload(checks=files(hx, hz), rounds=1).key


def test_the_gross_code_has_the_faults_of_the_shipped_one(files):
    code = bicycle_named("bb144")
    matrices = [[np.isin(range(144), c.support) * 1 for c in code.checks if c.basis == basis] for basis in "xz"]
    ours, shipped = (
        workload(checks=files(*matrices), noise="code-capacity"),
        workload(code="bb144", noise="code-capacity"),
    )
    assert (ours.name, ours.distance, ours.problem.num_observables) == ("css-144-12-code-capacity", None, 12)
    # The shipped code's X and Z checks alternate.
    order = np.arange(144).reshape(2, 72).T.ravel()
    columns = [ours.problem.faults.check_matrix().toarray()[order], shipped.problem.faults.check_matrix().toarray()]
    assert sorted(map(tuple, columns[0].T)) == sorted(map(tuple, columns[1].T))


@pytest.mark.parametrize("noise", ["circuit", "si1000", "phenomenological", "uniform", "biased:eta=10"])
@pytest.mark.parametrize("basis", "zx")
def test_a_hypergraph_product_code_detects_every_fault(files, noise, basis):
    chosen = workload(checks=files(*hypergraph_product(HAMMING)), noise=noise, basis=basis)
    faults = chosen.problem.faults
    assert (chosen.code, chosen.rounds, faults.num_observables) == ("css-58-16", 3, 16)
    assert len(set(faults.observables)) == 16 and np.diff(faults.detector_starts).min() > 0


def test_the_steane_code_corrects_every_single_error_and_takes_labels(files, cli):
    flags = "run --decoders lookup --noise code-capacity --p 0.03 --shots 1e5 --no-timing --format json"
    (row,) = cli(flags, "--code steane --distance 3 --checks", *files(HAMMING, HAMMING)).rows
    assert (row["code"], row["distance"]) == ("steane", 3)
    assert 0.001 < row["ler"] < 21 * 0.02**2  # that of decoding X flips alone, to leading order


def test_a_classical_code_has_no_x_checks(files):
    for noise in ("circuit", "si1000", "code-capacity"):
        chosen = workload(checks=files([[0, 0, 0]], [[1, 1, 0], [0, 1, 1]]), noise=noise)
        assert chosen.problem.num_observables == 1


@given(arrays(bool, st.tuples(st.integers(1, 9), st.integers(1, 9))))
def test_the_schedule_has_each_gate_once_no_qubit_twice_and_the_fewest_layers(matrix):
    layers = _layers(scipy.sparse.csr_array(matrix.astype(int)))
    assert layers.shape[1] == max(matrix.sum(axis=0).max(), matrix.sum(axis=1).max())
    assert [sorted(row[row >= 0]) for row in layers] == [list(np.flatnonzero(row)) for row in matrix]
    assert all(len(set(layer[layer >= 0])) == np.sum(layer >= 0) for layer in layers.T)


MARKET = b"%%MatrixMarket matrix coordinate integer general\n"


@pytest.mark.parametrize(
    ("hx", "hz", "form", "message"),
    [
        ([[1, 1, 0, 0], [0, 1, 1, 0]], [[0, 0, 0, 1], [1, 1, 0, 0]], "commas.csv", "row 2 of .*hx.* and row 2 of .*hz"),
        ([[1, 1]], [[1, 1], [1, 1]], "commas.csv", "encodes nothing: the 1 rows of .* the 2 rows of .* have rank 1"),
        ([[1, 1, 0]], [[1, 1]], "commas.csv", "has 3 columns"),
        ([[0, 0]], [[0, 0]], "commas.csv", "only zeros"),
        ([[0, 1, 2], [1, 1, 0]], HAMMING, "commas.csv", "has 2 in row 1, column 3"),
        (b"a,b\n1,1\n", HAMMING, "commas.csv", "line 1, is not a row"),
        (b"1,1,0\n1,,1\n", HAMMING, "commas.csv", "line 2, is not a row"),
        (b"#DIV/0!,1,0\n1,1,0\n", HAMMING, "commas.csv", "line 1, is not a row"),
        (b"1,1,0\n1,1", HAMMING, "commas.csv", "line 2, has 2 entries"),
        (b"", HAMMING, "commas.csv", "holds no matrix"),
        (MARKET + b"1 2 2\n1 1 1\n", HAMMING, "sparse.mtx", "not a whole Matrix Market"),
        (MARKET + b"1 2 1\n1 1 0.5\n", HAMMING, "sparse.mtx", "has 0.5 in row 1"),
        (MARKET + b"1 2 2\n1 1 1\n1 1 1\n", HAMMING, "sparse.mtx", "has 2 in row 1"),
        (MARKET + b"1 2 1\n1 1 1 1\n", HAMMING, "sparse.mtx", "is not 3 numbers"),
        (MARKET + b"% Field: GF(3)\n1 2 1\n1 1 1\n", HAMMING, "sparse.mtx", r"over GF\(3\)"),
        (MARKET + b"1 99999999999 0\n", HAMMING, "sparse.mtx", "over the limit"),
        (alist(HAMMING)[:-3], HAMMING, "padded.alist", "not a whole alist"),
        (saved(np.savez, np.array([{}], dtype=object)), HAMMING, "dense.npz", "Python objects, which are never loaded"),
        (saved(np.savez, a=HAMMING, b=HAMMING), HAMMING, "dense.npz", "no array named hx"),
        (saved(np.savez, HAMMING)[:-40], HAMMING, "dense.npz", "not a whole NumPy file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_refused(files, hx, hz, form, message):
    with pytest.raises(qecbench.InputError, match=message):
        workload(checks=files(hx, hz, form))


@pytest.mark.parametrize("form", ["sparse.mtx", "dense.mtx", "padded.alist", "sparse.npz", "dense.npy"])
def test_a_file_that_is_cut_short_is_never_another_matrix(tmp_path, form):
    content, path = FORMS[form](HAMMING), tmp_path / form
    for size in range(0, len(content), 1 + len(content) // 150):
        path.write_bytes(content[:size])
        try:
            matrix = read_matrix(path, "hx")[0]
        except qecbench.InputError:
            continue
        assert np.array_equal(matrix.toarray(), HAMMING)
