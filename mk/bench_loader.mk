$(BUILD)/bench-loader: $(call objects_of,scripts/bench/loader.c) $(PROGRAM_OBJECTS) $(LIBRARY_OBJECTS)
	@echo "link $@"
	@$(LINK) $^ -o $@ $(PROGRAM_LIBS)

.PHONY: bench-loader bench-sizes
bench-loader: $(BUILD)/bench-loader ## Measure the loader's rates on one core
	@$< $(BUILD)/loader-data

bench-sizes: $(BUILD)/bench-loader ## Compare loading from ten hours and from one (writes 8 GB for a while)
	@$< $(BUILD)/loader-data sizes
