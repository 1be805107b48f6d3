"""Small problems and stored results with known answers."""

import itertools
import zlib

import numpy as np
import stim
from msgspec.structs import replace

import qecbench
from qecbench.decoders.answers import Answers
from qecbench.estimators.counting import count_chunk
from qecbench.store.header import Labels, RowHeader, StoredRow
from qecbench.store.tally import Tally


def workload(**flags):
    (only,) = qecbench.select_workloads(**flags)
    return only


def problem_from(text):
    return qecbench.Problem(stim.DetectorErrorModel(text))


def chain(length, p):
    """A repetition code as an error model. Majority vote fails when over half of its faults happen."""
    links = [f"error({p}) D{i} D{i + 1}" for i in range(length - 2)]
    return "\n".join([f"error({p}) D0 L0", *links, f"error({p}) D{length - 2}"])


def shots_with(detectors, *events):
    return qecbench.pack([[detector in shot for detector in range(detectors)] for shot in events])


def brute_force(errors):
    """For (p, detector mask, observable mask) errors: {syndrome: {class: [probability of each fault set]}}."""
    table = {}
    for happened in itertools.product((0, 1), repeat=len(errors)):
        weight, syndrome, flips = 1.0, 0, 0
        for on, (p, detectors, observables) in zip(happened, errors, strict=True):
            weight, syndrome, flips = weight * (p if on else 1 - p), syndrome ^ on * detectors, flips ^ on * observables
        if weight:
            table.setdefault(syndrome, {}).setdefault(flips, []).append(weight)
    return table


def header(decoder="a", *, distance=3, rounds=None, p=0.001, name="surface", estimator="monte-carlo", **fields):
    labels = Labels(name, "surface", "circuit", "z", distance, rounds or distance, p, observables=1)
    fields = {"fingerprint": decoder, "position": ("0", 0), "updated": "0", **fields}
    return RowHeader(f"{name} {distance} {rounds} {p}", labels, decoder, "sparse", estimator, **fields)


def counted(shots, errors, decoder="a", **labels):
    """A stored row with totals only. Its checksum is its own, so it pairs with nothing else."""
    tally = Tally(0, shots, errors, 1.0, checksum=zlib.crc32(f"{decoder} {labels}".encode()), decoded=shots)
    return StoredRow(header(decoder, **labels), {(0, 0): tally})


def shot_by_shot(wrong, decoder="a", *, seed=0, timing=None, **columns):
    answers = Answers(np.asarray(wrong, np.uint8)[:, None], **columns)
    tally = replace(count_chunk(0, np.zeros((len(wrong), 1), np.uint8), answers), clock_ns=5.0, decoded=len(wrong))
    return StoredRow(header(decoder, timing=timing), {(seed, 0): tally})
