import subprocess
import sys
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qecbench
from made_up import workload
from qecbench.decoders.answers import Answers
from qecbench.decoders.syndrome_cache import SyndromeCache
from qecbench.estimators.budget import Budget
from qecbench.estimators.evidence import Evidence
from qecbench.estimators.ledgers import ChunkLedger
from qecbench.estimators.peers import Peers
from qecbench.estimators.time_box import TimeBox
from qecbench.shots.chunks import chunk_at
from qecbench.store.tally import Tally


def alone():
    return Peers(TimeBox(1)).add(is_baseline=True)


def counts(rows):
    return [(row.decoder, row.shots, row.errors, row.vs_baseline) for row in rows]


@pytest.mark.parametrize("budget", [{"shots": 700_001}, {"max_errors": 3000, "sampler": "stim"}])
@pytest.mark.slow
def test_counts_do_not_depend_on_the_workers(budget):
    flags = {"distances": 3, "p": 0.004, "timing": False, **budget}
    one, two = (qecbench.run("mwpm,mwpm-correlated", workers=workers, seed=5, **flags) for workers in (1, 2))
    assert counts(one) == counts(two)
    assert counts(qecbench.run("mwpm", seed=6, **flags))[0] != counts(one)[0]


@given(st.integers(0, 2**32), st.integers(1, 60))
def test_a_row_is_the_same_prefix_in_whatever_order_tasks_return(seed, most_errors):
    random = np.random.default_rng(seed)
    ledger = ChunkLedger(
        Budget(shots=5000, errors=most_errors), workload(distances=3), [], evidence := Evidence(), alone()
    )
    out, accepted = [], []
    while out or ledger.wants_more:
        if ledger.wants_more and (not out or random.random() < 0.6):
            out.append(ledger.hand_out())
        else:
            task = map(ledger.chunk, out.pop(random.integers(len(out))))
            accepted += ledger.take_in([Tally(chunk.index, chunk.taken, 1, random.random() + 0.01) for chunk in task])
    assert [tally.index for tally in accepted] == list(range(min(most_errors, 58)))  # 58 chunks hold 5,000 shots
    assert evidence.drawn.shots == min(5000, chunk_at(len(accepted), 24).start)


def test_a_chunk_that_a_smaller_budget_cut_short_is_done_again():
    stored = [Tally(0, 4, 0, 1.0), Tally(1, 2, 0, 1.0)]
    ledger = ChunkLedger(Budget(shots=100), workload(distances=3), stored, evidence := Evidence(), alone())
    assert (evidence.drawn.shots, ledger.hand_out()[0]) == (4, 1)


@given(st.lists(st.lists(st.integers(0, 40), min_size=1, max_size=30), min_size=1), st.sampled_from([1, 3, 9, 17]))
def test_the_memo_changes_no_answer_and_decodes_a_syndrome_once(batches, width):
    cache, asked = SyndromeCache(width, batch=16, entries=10), []

    def decode(detections):
        asked.extend(detections[:, -1].tolist())
        return Answers(detections[:, -1:] * 3)

    for batch in batches:
        detections = np.zeros((len(batch), width), np.uint8)
        detections[:, -1] = batch
        assert cache.answer(detections, decode).observables[:, 0].tolist() == [3 * value for value in batch]
    assert all(asked.count(value) == 1 for value in asked[:10])


@pytest.mark.parametrize("width", [2, 8, 42])
def test_the_memo_is_right_when_it_is_crowded_and_batches_are_long(width):
    rng, cache = np.random.default_rng(width), SyndromeCache(width, batch=700, entries=300)
    pool = rng.integers(256, size=(1000, width), dtype=np.uint8)
    pool[:500, :-1] = 0

    def decode(detections):
        assert len(np.unique(detections, axis=0)) == len(detections)
        return Answers(detections)

    for size in (1, 255, 256, 257, 700, 1500):
        detections = pool[rng.integers(len(pool), size=size)]
        assert np.array_equal(cache.answer(detections, decode).observables, detections)


def test_decoders_get_the_same_shots_and_timing_skips_the_cache(tmp_path):
    class Slow(qecbench.Decoder):
        name = "slow"
        deterministic = True

        def decode(self, detections):
            time.sleep(0.001 * len(detections))
            return qecbench.Predictions(np.zeros((len(detections), 1), np.uint8))

    class Plain(qecbench.Decoder):
        name = "plain"

        def decode(self, detections):
            return qecbench.Predictions(np.zeros((len(detections), 1), np.uint8))

    slow, plain = qecbench.run([Slow, Plain], code="repetition", distances=3, rounds=1, p=0.01, shots=20_000)
    assert (slow.errors, plain.vs_baseline, plain.decoded) == (plain.errors, 1, 20_000)
    assert slow.decoded <= 2 * 16
    assert min(slow.batch_us, slow.latency_p50_us) >= 1000  # a sleep is never shorter than asked


def test_a_time_budget_ends_a_row(plugin):
    (row,) = qecbench.run("z", plugins=[plugin(z="")], distances=3, max_seconds=0.3, timing=False)
    assert row.shots > 0 and row.seconds >= 0.3


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import numpy as np, qecbench\n"
        "print('started')\n"
        "class Mine(qecbench.Decoder):\n"
        "    name = 'mine'\n"
        "    def decode(self, detections):\n"
        "        return qecbench.Predictions(np.ones((len(detections), 1), np.uint8))\n"
        "print(qecbench.run([Mine], distances=3, p=0, shots=50, workers=2, timing=False)[0].errors)\n"
    )
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True) == "started\n50\n"
