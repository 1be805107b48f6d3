# How each shipped checkpoint is made. `make checkpoints` runs this.
FAMILIES := gnn-matching gnn gnn-pruned gnn-quantized gnn-pruned-geometric
MODELS := $(addsuffix -d3,cascade gnn-gru mlp rnn tanner-gnn neural-bp) gnn-two-heads-d5
# A paused run leaves its checkpoint behind, so a stamp file marks each finished one.
all: $(foreach family,$(FAMILIES),$(foreach d,3 5 7,$(OUT)/$(family)-d$(d).done)) $(MODELS:%=$(OUT)/%.done)
.SECONDARY:

FILE = $(@:.done=.safetensors)
SOURCE = $(<:.done=.safetensors)
TEACHER = gnn-matching-d$*
$(foreach family,small gnn gnn-pruned gnn-pruned-geometric,$(OUT)/$(family)-d5.done): private TEACHER = matching-first-d5
TAUGHT = --teacher $(OUT)/$(TEACHER).safetensors --distance $* --out $(FILE) && touch $@

$(OUT)/gnn-matching-d%.done:
	$(QECBENCH) train --recipe matching-d$* --distance $* --out $(FILE) && touch $@
$(OUT)/matching-first-d5.done:
	$(QECBENCH) train --recipe matching-d5 --distance 5 --out $(FILE) && touch $@
$(OUT)/gnn-matching-d5.done: $(OUT)/matching-first-d5.done
	$(QECBENCH) train --recipe matching-d5-refine --from $(SOURCE) --distance 5 --out $(FILE) && touch $@
$(OUT)/small-d%.done: $(OUT)/gnn-matching-d%.done
	$(QECBENCH) train --recipe small-d$* $(TAUGHT)
$(OUT)/small-first-d7.done: $(OUT)/small-first-d%.done: $(OUT)/gnn-matching-d%.done
	$(QECBENCH) train --recipe small-d7 $(TAUGHT)
$(OUT)/small-d7.done: $(OUT)/small-d%.done: $(OUT)/small-first-d%.done
	$(QECBENCH) train --recipe small-d7-refine --from $(SOURCE) $(TAUGHT)
$(OUT)/gnn-d%.done: $(OUT)/small-d%.done
	$(QECBENCH) train --recipe full-d$* --from $(SOURCE) $(TAUGHT)
$(OUT)/gnn-pruned-d%.done: $(OUT)/gnn-d%.done
	$(QECBENCH) prune $(SOURCE) --recipe pruned-d$* --drop 3 --drop 4 --drop 5 --drop 6 --rank contribution $(TAUGHT)
$(OUT)/gnn-quantized-d%.done: $(OUT)/gnn-pruned-d%.done
	$(QECBENCH) quantize $(SOURCE) --out $(FILE) && touch $@
$(OUT)/gnn-pruned-geometric-d%.done: $(OUT)/gnn-matching-d%.done
	$(QECBENCH) train --recipe geometric-d$* $(TAUGHT)

$(OUT)/cascade-d%.done: $(OUT)/gnn-matching-d%.done
	$(QECBENCH) train --recipe cascade-d$* --p 0.003 $(TAUGHT)
$(OUT)/mlp-d%.done: $(OUT)/gnn-matching-d%.done
	$(QECBENCH) train --recipe mlp-d$* --p 0.003 $(TAUGHT)
$(OUT)/tanner-gnn-d%.done: $(OUT)/gnn-matching-d%.done
	$(QECBENCH) train --recipe tanner-gnn-d$* --p 0.003 $(TAUGHT)
$(OUT)/neural-bp-d%.done: $(OUT)/gnn-matching-d%.done
	$(QECBENCH) train --recipe neural-bp-d$* --p 0.003 $(TAUGHT)
$(OUT)/rnn-d%.done: $(OUT)/gnn-matching-d%.done
	$(QECBENCH) train --recipe rnn-d$* --p 0.003 --rounds 8 $(TAUGHT)
$(OUT)/gnn-gru-d%.done: $(OUT)/gnn-matching-d%.done
	$(QECBENCH) train --recipe gnn-gru-d$* --p 0.003 --rounds 6 $(TAUGHT)
$(OUT)/gnn-two-heads-d5.done:
	$(QECBENCH) train --recipe gnn-two-heads-d5 --distance 5 --noise code-capacity --basis xz --p 0.1 --out $(FILE) && touch $@
