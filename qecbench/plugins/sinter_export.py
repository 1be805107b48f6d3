"""Our decoders, for `sinter collect --custom_decoders_module_function qecbench:sinter_decoders`."""

from __future__ import annotations

import numpy as np
import sinter
import stim

from qecbench.decoders.answers import checked
from qecbench.plugins.options import option_parameters
from qecbench.plugins.registry import Registry, create_decoder
from qecbench.workloads.problem import Problem


class _Compiled(sinter.CompiledDecoder):
    def __init__(self, spec: str, dem: stim.DetectorErrorModel) -> None:
        self._decoder, self._observables = create_decoder(spec, Problem(dem)), dem.num_observables

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        predictions = self._decoder.decode(bit_packed_detection_event_data.copy())
        answers = checked(predictions, len(bit_packed_detection_event_data), self._observables)
        return np.column_stack([answers.observables, *([] if answers.discard is None else [answers.discard])])


class _Exported(sinter.Decoder):
    def __init__(self, spec: str) -> None:
        self._spec = spec

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        return _Compiled(self._spec, dem)


def sinter_decoders(*specs: str) -> dict[str, sinter.Decoder]:
    """The given decoders, options included; by default, every installed one that needs no option."""
    names = specs or [
        name
        for name, decoder in Registry.load().decoders.items()
        if all(option.default is not option.empty for option in option_parameters(decoder).values())
    ]
    return {name: _Exported(name) for name in names}
