/* The interface of a decoder in C, C++ or Rust. Run one as native:source=FILE or native:library=FILE.
 *
 * Shots and answers are bit-packed, one after another: bit k is (bytes[k / 8] >> k % 8) & 1. A shot has
 * (num_detectors + 7) / 8 bytes, and an answer (num_observables + 7) / 8. All calls come from one thread.
 */
#ifndef QECBENCH_H
#define QECBENCH_H

#include <stddef.h>
#include <stdint.h>

#define QECBENCH_VERSION 1
#define QECBENCH_EXPORT __attribute__((visibility("default")))

#ifdef __cplusplus
extern "C" {
#endif

/* It and its arrays last until qecbench_destroy. A later release may add fields at the end. */
typedef struct {
    uint32_t version;
    size_t num_detectors;
    size_t num_observables;

    /* Independent faults with distinct symptoms, hyperedges whole. Fault f flips the detectors from
     * detectors[detector_starts[f]] up to detectors[detector_starts[f + 1]], and likewise observables. */
    size_t num_faults;
    const double *probabilities;
    const int64_t *detector_starts;
    const int64_t *detectors;
    const int64_t *observable_starts;
    const int64_t *observables;

    /* x, y and t for each detector. Those that the model does not give are 0. */
    const double *coordinates;

    /* Round r has the detectors from round_detectors[round_starts[r]] up to round_detectors[round_starts[r + 1]].
     * If the order of time is not known, there is one round. */
    size_t num_rounds;
    const int64_t *round_starts;
    const int64_t *round_detectors;

    /* The detector error model as Stim writes it, with its decomposition, and with no loop or shift. */
    const char *model;
} qecbench_problem;

/* Required. */

/* Does all the set-up, and returns NULL if it fails. The options are a JSON object, such as {"beam": 20}. */
QECBENCH_EXPORT void *qecbench_create(const qecbench_problem *problem, const char *options_json);

/* Writes every byte of each shot's answer. Returns 0 if all is well. */
QECBENCH_EXPORT int qecbench_decode(void *decoder, const uint8_t *detections, size_t shots, uint8_t *observables);

QECBENCH_EXPORT void qecbench_destroy(void *decoder);

/* Optional. */

/* Why the last call failed. After qecbench_create, a text that starts with "unsupported: " skips the row. */
QECBENCH_EXPORT const char *qecbench_error(void);

/* Not 0 if equal syndromes always get equal answers. Counting then decodes each only once. */
QECBENCH_EXPORT int qecbench_deterministic(void *decoder);

/* Used in place of qecbench_decode. It also writes, for each shot, the probability that its answer is right. */
QECBENCH_EXPORT int qecbench_decode_with_confidence(void *decoder, const uint8_t *detections, size_t shots,
                                                    uint8_t *observables, double *confidence);

/* Takes one round of one shot, bit-packed over that round's detectors. Rounds come in order, and round 0 starts a
 * new shot. After the last round, it writes the answer that qecbench_decode would give. Returns 0 if all is well. */
QECBENCH_EXPORT int qecbench_decode_round(void *decoder, size_t round, const uint8_t *detections, uint8_t *observables);

/* Defined here, so that qecbench can tell which header a library was built with. */
QECBENCH_EXPORT uint32_t qecbench_version(void);
__attribute__((weak)) uint32_t qecbench_version(void) { return QECBENCH_VERSION; }

#ifdef __cplusplus
}
#endif

#endif
