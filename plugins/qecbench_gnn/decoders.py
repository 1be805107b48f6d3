"""The GNN decoders that run a `Model`."""

from qecbench_neural.decoders import ModelDecoder


class GruGnn(ModelDecoder):
    """A GNN over a sliding window of rounds, then a GRU. It streams."""

    name = "gnn-gru"


class TwoHeadedGnn(ModelDecoder):
    """What `gnn:heads=2` runs."""

    name = "gnn-two-heads"

    def typed_as(self) -> str:
        return "gnn:heads=2"
