BENCHMARKS += bench-signal bench-upscale

$(BUILD)/bench-signal: $(call objects_of,scripts/bench/signal.c) $(LIBRARY_OBJECTS)
	@echo "link $@"
	@$(LINK) $^ -o $@ $(LIBRARY_LIBS)

.PHONY: bench-signal bench-upscale
bench-signal: $(BUILD)/bench-signal ## Measure features and fast convolution on one core
	@$<

bench-upscale: $(BUILD)/ambigrad python-env ## Time upscaling beside the direct form in NumPy
	@AMBIGRAD_PROGRAM=$< $(PYTHON) -m scripts.bench.upscale
