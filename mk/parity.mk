# Comparison with the PyTorch twins. Debian's python3-torch will do: make parity PYTHON=/usr/bin/python3
$(BUILD)/parity-record: $(call objects_of,scripts/parity/record.c) $(LIBRARY_OBJECTS)
	@echo "link $@"
	@$(LINK) $^ -o $@ $(LIBRARY_LIBS)

.PHONY: parity
parity: $(BUILD)/parity-record python-env ## Compare training with PyTorch's (CASE=NAME picks tests/parity/NAME.json)
	@OMP_WAIT_POLICY=passive $(PYTHON) scripts/parity/compare.py $< $(sort $(wildcard tests/parity/$(or $(CASE),*).json))

# The ONNX check exports the same cases.
outside: $(BUILD)/parity-record
