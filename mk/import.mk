# tests/outside/check_import.py runs an imported network through this.
$(BUILD)/parity-forward: $(call objects_of,scripts/parity/forward.c) $(LIBRARY_OBJECTS)
	@echo "link $@"
	@$(LINK) $^ -o $@ $(LIBRARY_LIBS)

outside: $(BUILD)/parity-forward
