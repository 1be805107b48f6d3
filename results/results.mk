# How each folder of results/ is made. `make results` runs this.
STUDIES := $(sort $(patsubst results/%/,%,$(dir $(wildcard results/*/study.toml))))
QECBENCH := $(BIN)/qecbench
RECORDING := out/data/recorded-d3
GROSS := out/data/gross

.PHONY: all $(STUDIES) core synthesis coverage benchmarks
.NOTPARALLEL:
all: $(STUDIES) core coverage benchmarks

define study
	$(QECBENCH) run --config results/$@/study.toml --out out/results/$@ $(ARGS) > /dev/null
	cp out/results/$@/leaderboard.csv out/results/$@/leaderboard.md results/$@
	$(QECBENCH) report out/results/$@ --runs > results/$@/runs.json
	$(QECBENCH) plot out/results/$@ $(PLOTTED) > /dev/null
	rm -f results/$@/*.png && find out/results/$@/plots -name '*.png' -exec cp {} results/$@ ';'
endef
fits = $(QECBENCH) report out/results/$@ --analysis $(1) --format csv > results/$@/fits.csv

$(filter-out bicycles gross main matching-core rare-event recorded suppression,$(STUDIES)):
	$(study)

# A plot of every decoder cannot be read.
main: PLOTTED = --decoders mwpm,mwpm-correlated,gnn-matching,gnn,gnn-quantized,fpga,fpga-matching
main:
	$(study)
	$(call fits,lambda)
	$(QECBENCH) report out/results/$@ --baseline mwpm-correlated --format csv > results/$@/against-correlated.csv

matching-core:
	$(study)
	$(call fits,real-time)

rare-event:
	$(study)
	$(call fits,lambda --analysis exponent)

suppression:
	$(study)
	$(call fits,lambda)

bicycles:
	$(study)
	$(call fits,exponent)

gross:
ifeq ($(wildcard $(GROSS)),)
	@echo "$(GROSS) is absent, so results/gross stays as it is."
else
	$(study)
endif

recorded:
ifeq ($(wildcard $(RECORDING)),)
	@echo "$(RECORDING) is absent, so results/recorded stays as it is."
else
	$(study)
endif

printed = $(QECBENCH) fpga $(2) > out/printed.txt && mv out/printed.txt results/core/$(1).txt

# At p=0.001 a thousand failures take 1e8 shots, so the matching core's are drawn at higher noise, with the same tables.
core:
	$(call printed,verify,verify --distance 7 --syndromes 1e5)
	$(BIN)/python -c "import qecbench; qecbench.select_workloads(distances=7)[0].problem.dem.to_file('out/d7.dem')"
	$(call printed,verify-matching,verify fpga-matching --distance 7 --syndromes 1e5)
	$(call printed,verify-matching-failures,verify fpga-matching --distance 7 --p 0.003 --prior out/d7.dem --failures 1000)
	$(call printed,verify-matching-long,verify fpga-matching --distance 7 --rounds 10000 --syndromes 40 --hard 0)
	$(call printed,verify-matching-d9,verify fpga-matching --distance 9 --syndromes 2000 --hard 5000)

# Not part of `all`: it takes about two hours, and changes only with rtl/.
synthesis:
	$(call printed,synth-8192,synth --multipliers 8192)
	$(call printed,place-gnn,place fpga:multipliers=128 --distance 3)
	$(call printed,place-matching,place fpga-matching --distance 7)
	$(call printed,place-matching-d9,place fpga-matching --distance 9)

core synthesis: | out
out:
	mkdir -p out

coverage:
	QECBENCH_COVERAGE=results/estimators/coverage.csv $(BIN)/python -m pytest tests/benchmarks/test_coverage.py -s

benchmarks:
	QECBENCH_FIGURES=results/benchmarks/figures.json $(BIN)/python -m pytest \
	    tests/benchmarks/test_targets.py tests/benchmarks/test_gross_code.py -s
