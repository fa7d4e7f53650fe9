# One Criterion program holds every C test. Tests of the command line run $(BUILD)/ambigrad.
TEST_OBJECTS := $(call objects_of,$(call sources_in,tests))
TEST_FLAGS := $(if $(FILTER),--filter '$(FILTER)')
TEST_ENVIRONMENT = AMBIGRAD_PROGRAM=$(abspath $(BUILD)/ambigrad) OMP_WAIT_POLICY=passive
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all

# Criterion's macros are large, and optimising them would double the time to build.
$(TEST_OBJECTS): override CFLAGS += -O0

$(BUILD)/unit-tests: $(TEST_OBJECTS) $(PROGRAM_OBJECTS) $(LIBRARY_OBJECTS)
	@echo "link $@"
	@$(LINK) $^ -o $@ -lcriterion $(PROGRAM_LIBS)

.PHONY: test run-tests sanitize
test: ## Install what is missing, build, and run the tests (FILTER='suite/*' picks some)
	@scripts/install-deps
	@$(MAKE) --no-print-directory -j$$(nproc) run-tests

run-tests: $(BUILD)/unit-tests $(BUILD)/ambigrad
	@$(TEST_ENVIRONMENT) $(BUILD)/unit-tests $(TEST_FLAGS)

sanitize: ## Run the tests under the address and undefined-behaviour sanitizers
	@$(MAKE) --no-print-directory -j$$(nproc) run-tests BUILD=$(BUILD)/sanitize CFLAGS='-O1 -g1 $(SANITIZERS)'
