# How each folder of results/ is made. `make results` runs this.
STUDIES := $(sort $(patsubst results/%/,%,$(dir $(wildcard results/*/study.toml))))
QECBENCH := $(BIN)/qecbench
DATA := out/data

.PHONY: all $(STUDIES) core synthesis coverage benchmarks
.NOTPARALLEL:
all: $(STUDIES) core coverage benchmarks

define study
	$(QECBENCH) run --config results/$@/study.toml --out out/results/$@ $(ARGS) > /dev/null
	cp out/results/$@/leaderboard.csv out/results/$@/leaderboard.md results/$@
	$(QECBENCH) report out/results/$@ --runs > results/$@/runs.json
endef
fits = $(QECBENCH) report out/results/$@ --analysis $(1) --format csv > results/$@/fits.csv
picture = $(QECBENCH) plot out/results/$@ $(2) > /dev/null && cp out/results/$@/plots/$(1).png results/$@

$(filter-out bicycles field main matching-core other-networks,$(STUDIES)):
	$(study)

# A plot of every decoder cannot be read.
LARGE := mwpm,mwpm-correlated,gnn-matching,beam-matching,union-find
TIMED := mwpm,mwpm-correlated,gnn-matching,gnn,gnn-quantized,fpga,fpga-matching:device=ecp5-85f,tesseract
main:
	$(study)
	$(call fits,lambda)
	$(call picture,rate-vs-distance,--decoders $(LARGE))
	$(call picture,accuracy-vs-latency,--decoders $(TIMED) --distance 7 --p 0.001)
	$(QECBENCH) report out/results/$@ --baseline mwpm-correlated --format csv > results/$@/against-correlated.csv

field: $(patsubst %.pt,%.safetensors,$(wildcard $(DATA)/gnn-gru/distance3.pt))
	$(study)
	$(call fits,lambda --p 0.002)
	for file in $(wildcard $(DATA)/field/sinter_stats.csv); do \
	    $(BIN)/python results/quoting/sinter_file.py $$file > results/$@/sinter-file.csv; \
	done

$(DATA)/gnn-gru/distance3.safetensors: $(DATA)/gnn-gru/distance3.pt
	$(QECBENCH) import-weights $< --from gnn-gru --distance 3 --window 5 --out $@

matching-core:
	$(study)
	$(call fits,real-time)

other-networks:
	$(study)
	$(call picture,calibration)

bicycles:
	$(study)
	$(call fits,exponent)
	$(call picture,rate-vs-p)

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
