"""Decoders in C and C++, from small sources that the tests write."""

import subprocess

import numpy as np
import pytest

import qecbench
from made_up import workload
from qecbench.plugins.c_interface.build import BuildError
from qecbench.plugins.c_interface.library import LibraryError

# It predicts the parity of the detector that its one option names, and 0 without it.
CREATE = """
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "qecbench.h"
static size_t width;
static long chosen;
void *qecbench_create(const qecbench_problem *problem, const char *options) {
    width = (problem->num_detectors + 7) / 8;
    chosen = strchr(options, ':') ? atol(strchr(options, ':') + 1) : -1;
    return &width;
}
void qecbench_destroy(void *decoder) {}
"""
DECODE = """
int qecbench_decode(void *decoder, const uint8_t *detections, size_t shots, uint8_t *observables) {
    for (size_t shot = 0; shot < shots; shot++)
        observables[shot] = chosen >= 0 && detections[shot * width + chosen / 8] >> chosen % 8 & 1;
    return 0;
}
"""
DETERMINISTIC = "int qecbench_deterministic(void *decoder) { return 1; }\n"
BY_ROUNDS = """
int qecbench_decode_round(void *decoder, size_t round, const uint8_t *detections, uint8_t *observables) {
    if (round == 0) observables[0] = detections[0] >> chosen & 1;
    return 0;
}
"""


@pytest.fixture
def source(tmp_path):
    def write(*parts, name="mine.c"):
        (tmp_path / name).write_text("".join(parts))
        return tmp_path / name

    return write


@pytest.fixture
def problem():
    return workload(distances=3, p=0.01).problem


def compiled(path):
    library = path.with_suffix(".so")
    subprocess.run(["cc", "-shared", "-fPIC", f"-I{qecbench.include_folder()}", path, "-o", library], check=True)
    return library


def test_a_source_and_its_library_decode_with_their_options(source, problem):
    shots, path = qecbench.sample(workload(distances=3, p=0.01), 200).detections, source(CREATE, DECODE)
    for name in (f"native:source={path}", f"native:library={compiled(path)}"):
        decoder = qecbench.create_decoder(f"{name}:detector=9", problem)
        assert np.array_equal(decoder.decode(shots).observables[:, 0], problem.unpack(shots)[:, 9])
        assert not decoder.deterministic and decoder.native_stream() is None
        with pytest.raises(ValueError, match="bit-packed"):
            decoder.decode(problem.unpack(shots))


def test_it_is_told_the_problem_and_its_options(source, problem):
    told = """
    #include <stdio.h>
    #include "qecbench.h"
    static char text[999];
    void *qecbench_create(const qecbench_problem *p, const char *options) {
        size_t f = p->num_faults - 1;
        sprintf(text, "%u %zu %zu %zu %.9f %ld %ld %g %zu %ld %ld %.6s %s", p->version, p->num_detectors,
                p->num_observables, f + 1, p->probabilities[f], p->detectors[p->detector_starts[f]],
                p->observable_starts[f + 1], p->coordinates[3 * 23 + 2], p->num_rounds, p->round_starts[1],
                p->round_detectors[5], p->model, options);
        return NULL;
    }
    const char *qecbench_error(void) { return text; }
    int qecbench_decode(void *d, const uint8_t *x, size_t n, uint8_t *o) { return 0; }
    void qecbench_destroy(void *decoder) {}
    """
    with pytest.raises(LibraryError) as failure:
        qecbench.create_decoder(f'native:source={source(told)}:beam=20:rate=1e-3:fast=true:problem=a"b:x=NaN', problem)
    faults = problem.faults
    last = f"{faults.probabilities[-1]:.9f} {faults.detectors[faults.detector_starts[-2]]} {len(faults.observables)}"
    options = '{"beam": 20, "rate": 0.001, "fast": true, "problem": "a\\"b", "x": "NaN"}'
    assert str(failure.value).endswith(f"NULL: 1 24 1 {len(faults)} {last} 3 4 4 5 error( {options}")


def test_each_fault_of_a_library_is_named(source, problem):
    def refusal(name, kind=LibraryError):
        with pytest.raises(kind) as failure:
            qecbench.create_decoder(name, problem)
        return str(failure.value)

    newer = CREATE.replace('#include "qecbench.h"', (qecbench.include_folder() / "qecbench.h").read_text())
    newer = newer.replace("QECBENCH_VERSION 1", "QECBENCH_VERSION 7")
    assert "built for version 7" in refusal(f"native:source={source(newer, DECODE)}")
    assert "does not export qecbench_decode." in refusal(f"native:source={source(CREATE)}")
    assert "mine.c:1:" in refusal(f"native:source={source('int broken(')}", BuildError)
    assert "cannot be loaded" in refusal(f"native:library={source('text', name='text.so')}")
    assert "not C or C++" in refusal(f"native:source={source('', name='mine.rs')}", qecbench.InputError)
    assert "is not a file" in refusal("native:library=absent.so", qecbench.InputError)
    assert "either source" in refusal("native", qecbench.InputError)


def test_a_missing_compiler_is_named(source, problem, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(BuildError, match="no compiler named no-such-compiler"):
        qecbench.create_decoder(f"native:source={source(CREATE, DECODE)}", problem)


def test_the_fingerprint_follows_an_included_file_and_a_file_in_an_option(source, problem):
    def fingerprint():
        name = f"native:source={path}:table={path.with_name('table.bin')}"
        return qecbench.decoder_fingerprint(qecbench.create_decoder(name, problem))

    path = source('#include "constant.h"\n', CREATE, DECODE)
    source("int constant = 1;", name="constant.h"), source("first", name="table.bin")
    seen = [fingerprint()]
    assert fingerprint() == seen[0]
    for name, text in (("table.bin", "second"), ("constant.h", "int constant = 2;")):
        source(text, name=name)
        seen.append(fingerprint())
    assert len(set(seen)) == 3


def test_a_library_that_changed_under_this_process_is_refused(source, problem):
    library = compiled(source(CREATE, DECODE))
    qecbench.create_decoder(f"native:library={library}", problem)
    library.unlink()
    compiled(source(CREATE, DECODE, DETERMINISTIC))
    with pytest.raises(LibraryError, match="has changed"):
        qecbench.create_decoder(f"native:library={library}", problem)


def test_a_confidence_reaches_the_predictions(source, problem):
    sure = """
    int qecbench_decode_with_confidence(void *d, const uint8_t *x, size_t shots, uint8_t *o, double *confidence) {
        for (size_t shot = 0; shot < shots; shot++) confidence[shot] = 0.75;
        return qecbench_decode(d, x, shots, o);
    }"""
    decoder = qecbench.create_decoder(f"native:source={source(CREATE, DECODE, sure)}:detector=0", problem)
    shots = np.array([[1, 0, 0], [0, 0, 0]], dtype=np.uint8)
    assert decoder.decode(shots).confidence.tolist() == [0.75, 0.75]
    assert decoder.native().observables(shots[:1]).tolist() == [[1]]


@pytest.mark.slow
def test_rows_of_c_decoders(source):
    sources = {
        "streams": (CREATE, DECODE, DETERMINISTIC, BY_ROUNDS),
        "differs": (CREATE, DECODE, DETERMINISTIC, BY_ROUNDS.replace("= detections", "= ~detections")),
        "crashes": (CREATE, DECODE.replace("return 0", "abort()")),
        "refuses": (CREATE, DECODE.replace("return 0", "return 3")),
        "broken": ("int broken(",),
    }
    names = [f"native:source={source(*parts, name=f'{name}.c')}:detector=1" for name, parts in sources.items()]
    streams, *others = qecbench.run(names, distances=3, p=0.01, shots=1000)
    assert streams.status == "ok" and 0 < streams.native_p50_us < streams.latency_p50_us
    assert streams.native_round_us > 0 and streams.overhead_us > 0 and streams.batch_us_low <= streams.batch_us_high
    causes = ["native_stream gives other observables", "SIGABRT", "decoding returned 3", "broken.c does not compile"]
    for row, cause in zip(others, causes, strict=True):
        assert row.status == "failed" and cause in row.reason
    assert others[-1].traceback is None


def test_the_example_is_a_union_find_decoder(root):
    chosen, name = workload(distances=5, p=0.004), f"native:source={root}/plugins/example/union_find.cpp"
    shots = qecbench.sample(chosen, 20_000)

    def errors(name):
        answers = qecbench.create_decoder(name, chosen.problem).decode(shots.detections)
        return int((answers.observables != shots.observables).sum())

    assert errors("mwpm") < errors(name) < min(1.5 * errors("mwpm"), errors(f"{name}:weighted=false"))
    with pytest.raises(qecbench.Unsupported, match="not split into edges"):
        qecbench.create_decoder(name, qecbench.Workload("", dem_text="error(0.1) D0 D1 D2 L0").problem)
