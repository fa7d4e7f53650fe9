BENCHMARKS += bench-length

.PHONY: bench-length
bench-length: $(BUILD)/ambigrad python-env ## Show that memory is flat and time linear in a recording's length
	@$(PYTHON) scripts/bench/length.py $< $(OPTIONS)
