#!/usr/bin/env bash
# How each shipped checkpoint is made, one stage a line. `make checkpoints` runs this in out/checkpoints.
# A stage that is stopped resumes, and one that is finished is passed over.
set -euo pipefail

stage() {
    [[ -e $1.done ]] || { qecbench "${@:2}" --out "$1.safetensors"; touch "$1.done"; }
}

stage gnn-matching-d3 train --recipe matching-d3 --distance 3
stage matching-first-d5 train --recipe matching-d5 --distance 5
stage gnn-matching-d5 train --recipe matching-d5-refine --from matching-first-d5.safetensors --distance 5
stage gnn-matching-d7 train --recipe matching-d7 --distance 7
stage small-d3 train --recipe small-d3 --teacher gnn-matching-d3.safetensors --distance 3
stage gnn-d3 train --recipe full-d3 --from small-d3.safetensors --teacher gnn-matching-d3.safetensors --distance 3
stage small-d5 train --recipe small-d5 --teacher matching-first-d5.safetensors --distance 5
stage gnn-d5 train --recipe full-d5 --from small-d5.safetensors --teacher matching-first-d5.safetensors --distance 5
stage small-first-d7 train --recipe small-d7 --teacher gnn-matching-d7.safetensors --distance 7
stage small-d7 train --recipe small-d7-refine --from small-first-d7.safetensors --teacher gnn-matching-d7.safetensors --distance 7
stage full-first-d7 train --recipe full-d7 --from small-d7.safetensors --teacher gnn-matching-d7.safetensors --distance 7
stage pruned-first-d7 prune full-first-d7.safetensors --recipe pruned-d7 --drop 3 --drop 4 --drop 5 --drop 6 --rank contribution --teacher gnn-matching-d7.safetensors --distance 7
stage gnn-matching-general train --recipe matching-general --distance 5 --p 0.003
stage mined-d7 train --recipe small-d7-mined --from pruned-first-d7.safetensors --teacher gnn-matching-general.safetensors --distance 7
stage gnn-pruned-d7 train --recipe small-d7-unclear --from mined-d7.safetensors --teacher gnn-matching-general.safetensors --distance 7
stage deep-d7 train --recipe deep-d7 --from gnn-pruned-d7.safetensors --teacher gnn-matching-general.safetensors --distance 7
stage widened-d7 train --recipe full-d7-widened --from deep-d7.safetensors --teacher gnn-matching-general.safetensors --distance 7
stage wide-d7 prune widened-d7.safetensors --widths 32,128,256,192,160,128,128 --recipe wide-d7 --teacher gnn-matching-general.safetensors --distance 7
stage wide-long-d7 train --recipe wide-d7-long --from wide-d7.safetensors --teacher gnn-matching-general.safetensors --distance 7
stage gnn-d7 train --recipe full-d7-last --from wide-long-d7.safetensors --teacher gnn-matching-general.safetensors --distance 7
stage gnn-pruned-d3 prune gnn-d3.safetensors --recipe pruned-d3 --drop 3 --drop 4 --drop 5 --drop 6 --rank contribution --teacher gnn-matching-d3.safetensors --distance 3
stage pruned-first-d5 prune gnn-d5.safetensors --recipe pruned-d5 --drop 3 --drop 4 --drop 5 --drop 6 --rank contribution --teacher matching-first-d5.safetensors --distance 5
stage gnn-pruned-d5 train --recipe small-d5-unclear --from pruned-first-d5.safetensors --teacher gnn-matching-general.safetensors --distance 5
stage gnn-quantized-d3 quantize gnn-pruned-d3.safetensors
stage gnn-quantized-d5 quantize gnn-pruned-d5.safetensors
stage gnn-quantized-d7 quantize gnn-pruned-d7.safetensors
stage gnn-pruned-narrow-d3 train --recipe narrow-d3 --teacher gnn-matching-d3.safetensors --distance 3
stage gnn-quantized-narrow-d3 quantize gnn-pruned-narrow-d3.safetensors
stage gnn-pruned-geometric-d3 train --recipe geometric-d3 --teacher gnn-matching-d3.safetensors --distance 3
stage geometric-first-d5 train --recipe geometric-d5 --teacher matching-first-d5.safetensors --distance 5
stage gnn-pruned-geometric-d5 train --recipe geometric-d5-long --from geometric-first-d5.safetensors --teacher gnn-matching-d5.safetensors --distance 5
stage geometric-first-d7 train --recipe geometric-d7 --teacher gnn-matching-d7.safetensors --distance 7
stage geometric-second-d7 train --recipe geometric-d7-long --from geometric-first-d7.safetensors --teacher gnn-matching-d7.safetensors --distance 7
stage gnn-pruned-geometric-d7 train --recipe geometric-d7-mined --from geometric-second-d7.safetensors --teacher gnn-matching-general.safetensors --distance 7
stage cascade-d3 train --recipe cascade-d3 --p 0.003 --teacher gnn-matching-d3.safetensors --distance 3
stage gnn-gru-d3 train --recipe gnn-gru-d3 --p 0.003 --rounds 6 --teacher gnn-matching-d3.safetensors --distance 3
stage mlp-d3 train --recipe mlp-d3 --p 0.003 --teacher gnn-matching-d3.safetensors --distance 3
stage rnn-d3 train --recipe rnn-d3 --p 0.003 --rounds 8 --teacher gnn-matching-d3.safetensors --distance 3
stage tanner-gnn-d3 train --recipe tanner-gnn-d3 --p 0.003 --teacher gnn-matching-d3.safetensors --distance 3
stage neural-bp-d3 train --recipe neural-bp-d3 --p 0.003 --teacher gnn-matching-d3.safetensors --distance 3
stage cascade-d5 train --recipe cascade-d5 --p 0.003 --teacher gnn-matching-d5.safetensors --distance 5
stage gnn-gru-d5 train --recipe gnn-gru-d5 --p 0.003 --rounds 6 --teacher gnn-matching-d5.safetensors --distance 5
stage cascade-first-bb72 train --recipe cascade-bb72-deep --code bb72 --noise code-capacity --p 0.05
stage cascade-second-bb72 train --recipe cascade-bb72-deep-refine --from cascade-first-bb72.safetensors --code bb72 --noise code-capacity --p 0.05
stage cascade-third-bb72 train --recipe cascade-bb72-block --from cascade-second-bb72.safetensors --code bb72 --noise code-capacity --p 0.05
stage cascade-bb72 train --recipe cascade-bb72-long --from cascade-third-bb72.safetensors --code bb72 --noise code-capacity --p 0.05
stage cascade-first-bb72-circuit train --recipe cascade-bb72-circuit --code bb72 --p 0.003
stage cascade-second-bb72-circuit train --recipe cascade-bb72-circuit-counting --from cascade-first-bb72-circuit.safetensors --code bb72 --p 0.003
stage cascade-bb72-circuit train --recipe cascade-bb72-circuit-voting --from cascade-second-bb72-circuit.safetensors --code bb72 --p 0.003
stage gnn-two-heads-d5 train --recipe gnn-two-heads-d5 --distance 5 --noise code-capacity --basis xz --p 0.1
stage gnn-pruned-d3x train --recipe small-d3x --from gnn-pruned-d3.safetensors --teacher gnn-matching-general.safetensors --distance 3 --basis x
stage gnn-d3x train --recipe full-x --from gnn-pruned-d3x.safetensors --teacher gnn-matching-general.safetensors --distance 3 --basis x
stage gnn-pruned-d5x train --recipe small-d5x --from gnn-pruned-d5.safetensors --teacher gnn-matching-general.safetensors --distance 5 --basis x
stage gnn-d5x train --recipe full-x --from gnn-pruned-d5x.safetensors --teacher gnn-matching-general.safetensors --distance 5 --basis x
stage gnn-pruned-d7x train --recipe small-d7x --from gnn-pruned-d7.safetensors --teacher gnn-matching-general.safetensors --distance 7 --basis x
stage gnn-d7x train --recipe full-x --from gnn-pruned-d7x.safetensors --teacher gnn-matching-general.safetensors --distance 7 --basis x
stage gnn-quantized-d3x quantize gnn-pruned-d3x.safetensors --distance 3 --basis x
stage gnn-quantized-d5x quantize gnn-pruned-d5x.safetensors --distance 5 --basis x
stage gnn-quantized-d7x quantize gnn-pruned-d7x.safetensors --distance 7 --basis x
