$(BUILD)/bench-inference: $(call objects_of,scripts/bench/inference.c) $(PROGRAM_OBJECTS) $(LIBRARY_OBJECTS)
	@echo "link $@"
	@$(LINK) $^ -o $@ $(PROGRAM_LIBS)

BENCHMARKS += bench-inference

.PHONY: bench-inference
bench-inference: $(BUILD)/ambigrad $(BUILD)/bench-inference python-env ## Time the shipped models (or WEIGHTS='a b') beside onnxruntime and PyTorch
	@$(PYTHON) scripts/bench/inference.py $(BUILD)/ambigrad $(BUILD)/bench-inference $(or $(WEIGHTS),$(wildcard weights/*.safetensors))
