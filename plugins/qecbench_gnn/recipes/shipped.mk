# How each shipped checkpoint is made. `make checkpoints` runs this.
FAMILIES := gnn-matching gnn gnn-pruned gnn-quantized gnn-pruned-geometric
# A paused run leaves its checkpoint behind, so a stamp file marks each finished one.
all: $(foreach family,$(FAMILIES),$(foreach d,3 5 7,$(OUT)/$(family)-d$(d).done))
.SECONDARY:

FILE = $(@:.done=.safetensors)
SOURCE = $(<:.done=.safetensors)
TAUGHT = --teacher $(OUT)/gnn-matching-d$*.safetensors --distance $* --out $(FILE) && touch $@

$(OUT)/gnn-matching-d%.done:
	$(QECBENCH) train --recipe matching-d$* --distance $* --out $(FILE) && touch $@
$(OUT)/small-d%.done: $(OUT)/gnn-matching-d%.done
	$(QECBENCH) train --recipe small-d$* $(TAUGHT)
$(OUT)/gnn-d%.done: $(OUT)/small-d%.done
	$(QECBENCH) train --recipe full-d$* --from $(SOURCE) $(TAUGHT)
$(OUT)/gnn-pruned-d%.done: $(OUT)/gnn-d%.done
	$(QECBENCH) prune $(SOURCE) --recipe pruned-d$* --drop 3 --drop 4 --drop 5 --drop 6 --rank contribution $(TAUGHT)
$(OUT)/gnn-quantized-d%.done: $(OUT)/gnn-pruned-d%.done
	$(QECBENCH) quantize $(SOURCE) --out $(FILE) && touch $@
$(OUT)/gnn-pruned-geometric-d%.done: $(OUT)/gnn-matching-d%.done
	$(QECBENCH) train --recipe geometric-d$* $(TAUGHT)
