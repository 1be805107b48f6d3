import numpy as np

from made_up import header
from qecbench.decoders.answers import Answers
from qecbench.estimators.counting import count_chunk
from qecbench.store.repeat import Repeat
from qecbench.store.sqlite import Store
from qecbench.store.tally import Tally

TRUTH = np.zeros((6, 2), np.uint8)


def test_a_shot_is_wrong_if_any_byte_of_its_observables_is():
    tally = count_chunk(0, TRUTH, Answers(np.array([[0, 0], [1, 0], [0, 2], [1, 2]], np.uint8)))
    assert (tally.shots, tally.errors, tally.failed().tolist()) == (4, 3, [False, True, True, True])
    assert tally.observable_errors == [2] + [0] * 8 + [2]


def test_discarded_shots_keep_their_places_and_are_never_errors():
    answers = Answers(np.array([[1, 0], [0, 0], [1, 0]], np.uint8), discard=np.array([True, False, False]))
    tally = count_chunk(0, TRUTH, answers, kept=np.array([0, 1, 0, 1, 1], bool))
    assert (tally.shots, tally.discards, np.flatnonzero(tally.failed()).tolist()) == (5, 3, [4])


def test_the_checksum_is_of_the_whole_chunks_truth():
    other = TRUTH.copy()
    other[5, 1] = 1
    first, longer, changed = (
        count_chunk(0, truth, Answers(TRUTH[:shots])).checksum for truth, shots in ((TRUTH, 2), (TRUTH, 6), (other, 2))
    )
    assert first == longer != changed


def test_a_run_reads_only_its_own_seed():
    with Store.for_writing(None) as store:
        for seed in (0, 1):
            store.save_results(header().key, seed, [Tally(0, 4, seed, 1.0), Repeat(0, 0.5 * seed)])
        one, both = store.row(header(), 1), store.row(header())
    assert (one.tallies, one.repeats) == ({(1, 0): Tally(0, 4, 1, 1.0)}, {(1, 0): Repeat(0, 0.5)})
    assert len(both.tallies) == len(both.repeats) == 2
