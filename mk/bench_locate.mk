BENCHMARKS += bench-locate

.PHONY: bench-locate
bench-locate: $(BUILD)/ambigrad python-env ## Measure the speed and memory of locate on one core
	@$(PYTHON) -B scripts/bench/locate.py $(BUILD)/ambigrad
