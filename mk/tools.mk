# The small programs in scripts/ that benchmarks and checks run.
LIBRARY_TOOLS := $(addprefix $(BUILD)/,bench-convolution bench-live bench-signal check-kernels check-model parity-forward \
	parity-record room-response)
PROGRAM_TOOLS := $(addprefix $(BUILD)/,bench-inference bench-loader)

$(BUILD)/bench-convolution: $(call objects_of,scripts/bench/convolution.c metrics/median.c)
$(BUILD)/bench-inference: $(call objects_of,scripts/bench/inference.c)
$(BUILD)/bench-live: $(call objects_of,scripts/bench/live.c metrics/median.c tests/support/allocations.c)
$(BUILD)/bench-loader: $(call objects_of,scripts/bench/loader.c)
$(BUILD)/bench-signal: $(call objects_of,scripts/bench/signal.c metrics/median.c)
$(BUILD)/check-kernels: $(call objects_of,$(wildcard scripts/kernels/*.c))
$(BUILD)/check-model: $(call objects_of,scripts/portability/check_model.c)
$(BUILD)/parity-forward: $(call objects_of,scripts/parity/forward.c)
$(BUILD)/parity-record: $(call objects_of,scripts/parity/record.c)
$(BUILD)/room-response: $(call objects_of,scripts/outside/room_response.c)

$(LIBRARY_TOOLS): $(LIBRARY_OBJECTS)
	@echo "link $@"
	@$(LINK) $^ -o $@ $(LIBRARY_LIBS)

$(PROGRAM_TOOLS): $(PROGRAM_OBJECTS) $(LIBRARY_OBJECTS)
	@echo "link $@"
	@$(LINK) $^ -o $@ $(PROGRAM_LIBS)
