# How each shipped checkpoint is made. `make checkpoints` runs this.
FAMILIES := gnn-matching gnn gnn-pruned gnn-quantized gnn-pruned-geometric
MODELS := $(addsuffix -d3,cascade gnn-gru mlp rnn tanner-gnn neural-bp) cascade-d5 gnn-gru-d5 cascade-bb72 gnn-two-heads-d5
MODELS += gnn-matching-general $(foreach family,gnn gnn-pruned gnn-quantized,$(foreach d,3 5 7,$(family)-d$(d)x))
# A paused run leaves its checkpoint behind, so a stamp file marks each finished one.
all: $(foreach family,$(FAMILIES),$(foreach d,3 5 7,$(OUT)/$(family)-d$(d).done)) $(MODELS:%=$(OUT)/%.done)
.SECONDARY:

FILE = $(@:.done=.safetensors)
SOURCE = $(<:.done=.safetensors)
TEACHER = gnn-matching-d$*
$(foreach family,small gnn gnn-pruned pruned-first geometric-first,$(OUT)/$(family)-d5.done): private TEACHER = matching-first-d5
TAUGHT = --teacher $(OUT)/$(TEACHER).safetensors --distance $* --out $(FILE) && touch $@
GENERAL = $(OUT)/gnn-matching-general.done
taught_by_general = --teacher $(GENERAL:.done=.safetensors) $(1) --out $(FILE) && touch $@
continued = $(QECBENCH) train --recipe $(1) --from $(SOURCE) $(call taught_by_general,$(2))
PRUNE = $(QECBENCH) prune $(SOURCE) --recipe pruned-d$* --drop 3 --drop 4 --drop 5 --drop 6 --rank contribution $(TAUGHT)

$(OUT)/gnn-matching-d%.done:
	$(QECBENCH) train --recipe matching-d$* --distance $* --out $(FILE) && touch $@
$(OUT)/gnn-matching-general.done:
	$(QECBENCH) train --recipe matching-general --distance 5 --p 0.003 --out $(FILE) && touch $@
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
	$(PRUNE)
$(OUT)/full-first-d7.done: $(OUT)/full-first-d%.done: $(OUT)/small-d%.done
	$(QECBENCH) train --recipe full-d7 --from $(SOURCE) $(TAUGHT)
$(OUT)/pruned-first-d5.done: $(OUT)/pruned-first-d%.done: $(OUT)/gnn-d%.done
	$(PRUNE)
$(OUT)/pruned-first-d7.done: $(OUT)/pruned-first-d%.done: $(OUT)/full-first-d%.done
	$(PRUNE)
$(OUT)/mined-d7.done: $(OUT)/pruned-first-d7.done $(GENERAL)
	$(call continued,small-d7-mined,--distance 7)
$(OUT)/gnn-pruned-d5.done: $(OUT)/pruned-first-d5.done $(GENERAL)
	$(call continued,small-d5-unclear,--distance 5)
$(OUT)/gnn-pruned-d7.done: $(OUT)/mined-d7.done $(GENERAL)
	$(call continued,small-d7-unclear,--distance 7)
$(OUT)/deep-d7.done: $(OUT)/gnn-pruned-d7.done $(GENERAL)
	$(call continued,deep-d7,--distance 7)
$(OUT)/widened-d7.done: $(OUT)/deep-d7.done $(GENERAL)
	$(call continued,full-d7-widened,--distance 7)
$(OUT)/wide-d7.done: $(OUT)/widened-d7.done $(GENERAL)
	$(QECBENCH) prune $(SOURCE) --widths 32,128,256,192,160,128,128 --recipe wide-d7 $(call taught_by_general,--distance 7)
$(OUT)/wide-long-d7.done: $(OUT)/wide-d7.done $(GENERAL)
	$(call continued,wide-d7-long,--distance 7)
$(OUT)/gnn-d7.done: $(OUT)/wide-long-d7.done $(GENERAL)
	$(call continued,full-d7-last,--distance 7)
$(OUT)/gnn-quantized-d%.done: $(OUT)/gnn-pruned-d%.done
	$(QECBENCH) quantize $(SOURCE) --out $(FILE) && touch $@
$(OUT)/gnn-pruned-d%x.done: $(OUT)/gnn-pruned-d%.done $(GENERAL)
	$(call continued,small-d$*x,--distance $* --basis x)
$(OUT)/gnn-d%x.done: $(OUT)/gnn-pruned-d%x.done $(GENERAL)
	$(call continued,full-x,--distance $* --basis x)
$(OUT)/gnn-quantized-d%x.done: $(OUT)/gnn-pruned-d%x.done
	$(QECBENCH) quantize $(SOURCE) --distance $* --basis x --out $(FILE) && touch $@
$(OUT)/gnn-pruned-geometric-d%.done: $(OUT)/gnn-matching-d%.done
	$(QECBENCH) train --recipe geometric-d$* $(TAUGHT)
$(OUT)/geometric-first-d%.done: $(OUT)/gnn-matching-d%.done
	$(QECBENCH) train --recipe geometric-d$* $(TAUGHT)
$(OUT)/gnn-pruned-geometric-d5.done: $(OUT)/gnn-pruned-geometric-d%.done: $(OUT)/geometric-first-d%.done
	$(QECBENCH) train --recipe geometric-d5-long --from $(SOURCE) $(TAUGHT)
$(OUT)/geometric-second-d7.done: $(OUT)/geometric-second-d%.done: $(OUT)/geometric-first-d%.done
	$(QECBENCH) train --recipe geometric-d7-long --from $(SOURCE) $(TAUGHT)
$(OUT)/gnn-pruned-geometric-d7.done: $(OUT)/geometric-second-d7.done $(GENERAL)
	$(call continued,geometric-d7-mined,--distance 7)

define model
$$(OUT)/$(1)-d%.done: $$(OUT)/gnn-matching-d%.done
	$$(QECBENCH) train --recipe $(1)-d$$* --p 0.003 $(2) $$(TAUGHT)
endef
$(foreach name,cascade mlp tanner-gnn neural-bp,$(eval $(call model,$(name))))
$(eval $(call model,rnn,--rounds 8))
$(eval $(call model,gnn-gru,--rounds 6))

BICYCLE = --code bb72 --noise code-capacity --p 0.05 --out $(FILE) && touch $@
$(OUT)/cascade-first-bb72.done:
	$(QECBENCH) train --recipe cascade-bb72-deep $(BICYCLE)
$(OUT)/cascade-second-bb72.done: $(OUT)/cascade-first-bb72.done
	$(QECBENCH) train --recipe cascade-bb72-deep-refine --from $(SOURCE) $(BICYCLE)
$(OUT)/cascade-third-bb72.done: $(OUT)/cascade-second-bb72.done
	$(QECBENCH) train --recipe cascade-bb72-block --from $(SOURCE) $(BICYCLE)
$(OUT)/cascade-bb72.done: $(OUT)/cascade-third-bb72.done
	$(QECBENCH) train --recipe cascade-bb72-long --from $(SOURCE) $(BICYCLE)
$(OUT)/gnn-two-heads-d5.done:
	$(QECBENCH) train --recipe gnn-two-heads-d5 --distance 5 --noise code-capacity --basis xz --p 0.1 --out $(FILE) && touch $@
