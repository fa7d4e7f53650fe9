# Formatting and static checks. FILES='a.c b.c' narrows `make tidy` to those.
project_files = $(sort $(patsubst ./%,%,$(shell find . \( -name '.?*' -o -path ./build -o -path ./runs \) -prune \
	-o -type f \( $(1) \) -print)))
C_FILES = $(call project_files,-name '*.c' -o -name '*.h')
SHELL_FILES = .ci/run $(shell grep -rlE '^.!/.*\b(ba)?sh$$' scripts tests)
TIDY_FILES = $(filter %.c,$(or $(FILES),$(C_FILES)))
TIDY = $(PYTHON) scripts/lint/tidy.py --cache '$(CACHE)/tidy'
TIDY_FLAGS = $(AG_CPPFLAGS) $(filter-out -Werror,$(AG_CFLAGS))

.PHONY: format lint lint-format lint-layers lint-python lint-shell lint-warnings tidy
format: python-env ## Format the C and Python sources
	@clang-format -i $(C_FILES)
	@$(PYTHON) -m ruff format --quiet .

lint: ## Check formatting, layering, warnings, clang-tidy, ruff, mypy and shellcheck
	@scripts/install-deps development
	@$(MAKE) --no-print-directory --keep-going lint-format lint-layers lint-shell lint-python lint-warnings tidy

lint-format:
	@clang-format --dry-run --Werror $(C_FILES)

lint-layers: python-env
	@$(PYTHON) scripts/lint/layers.py

lint-shell:
	@shellcheck $(SHELL_FILES)

lint-python: python-env
	@$(PYTHON) -m ruff format --quiet --check .
	@$(PYTHON) -m ruff check --quiet .
	@$(PYTHON) -m mypy --no-error-summary --cache-dir '$(CACHE)/mypy'

# In a folder of its own, since objects that are already built would not repeat their warnings.
LINT_BUILD ?= $(BUILD)/lint
lint-warnings:
	@$(MAKE) --no-print-directory -j$$(nproc) BUILD=$(LINT_BUILD) WERROR=-Werror all $(LINT_BUILD)/unit-tests >/dev/null

tidy: python-env
	@status=0; \
	$(TIDY) $(filter-out $(KERNEL_SOURCES),$(TIDY_FILES)) -- $(TIDY_FLAGS) || status=1; \
	$(foreach isa,$(ISAS),$(TIDY) $(filter $(KERNEL_SOURCES),$(TIDY_FILES)) -- $(TIDY_FLAGS) $(ISA_FLAGS_$(isa)) || status=1;) \
	exit $$status
