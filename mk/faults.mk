.PHONY: kills
kills: $(BUILD)/ambigrad python-env ## Kill and resume a run of each task fifty times, and compare the bits
	@$(TEST_ENVIRONMENT) $(PYTHON) -B tests/faults/kills.py 50
