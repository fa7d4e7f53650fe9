# `make bench` runs the BENCHMARKS one at a time. Use a quiet machine.
BENCHMARKS := bench-convolution bench-loader bench-training bench-threads bench-stored bench-inference bench-locate \
	bench-live bench-signal bench-upscale bench-length
MODELS ?= $(basename $(notdir $(wildcard configs/bench/*.json)))

.PHONY: bench $(BENCHMARKS) bench-learning bench-kernels bench-sizes evaluate-upscaling evaluate-following
bench: ## Run the benchmarks: convolution, the loader, training beside PyTorch, inference and more
	@scripts/install-deps
	@$(MAKE) --no-print-directory -j$$(nproc) all
	@$(MAKE) --no-print-directory -j1 $(BENCHMARKS)

bench-convolution: $(BUILD)/bench-convolution ## Measure a convolution's three passes against the FMA peak
	@$<

bench-training: $(BUILD)/ambigrad python-env ## Time training beside PyTorch (MODELS='seldnet', OPTIONS=--avx2)
	@$(PYTHON) scripts/bench/training.py $< $(MODELS:%=configs/bench/%.json) $(OPTIONS)

bench-learning: python python-env ## Race PyTorch to a validation score (needs AMBIGRAD_DATA; OPTIONS='--races demucs')
	@AMBIGRAD_BUILD='$(abspath $(BUILD))' PYTHONPATH=python $(PYTHON) -B scripts/bench/learning.py $(OPTIONS)

bench-threads: $(BUILD)/ambigrad python-env ## Compare a training step on two threads and on one
	@$(PYTHON) scripts/bench/threads.py $< $(patsubst %,configs/bench/%.json,doa_crnn seldnet crnn10)

bench-kernels: $(BUILD)/check-kernels ## Check every kernel against portable C, and time it
	@$< --time

bench-stored: $(BUILD)/ambigrad python-env ## Compare training from stored scenes with the rate of `bench`
	@scripts/install-deps demo
	@$(PYTHON) -B scripts/bench/stored_training.py $<

bench-inference: $(BUILD)/ambigrad $(BUILD)/bench-inference python-env ## Time the shipped models (or WEIGHTS='a b') beside onnxruntime and PyTorch
	@$(PYTHON) scripts/bench/inference.py $(BUILD)/ambigrad $(BUILD)/bench-inference $(or $(WEIGHTS),$(wildcard weights/*.safetensors)) $(OPTIONS)

LIVE_WEIGHTS := $(wildcard weights/*-live.safetensors)
bench-live: $(BUILD)/bench-live ## Stream an hour (or STREAM_SECONDS) through the live models, and time their networks beside onnxruntime
	@for model in $(LIVE_WEIGHTS); do $< $$model $(or $(STREAM_SECONDS),3600) || exit; done
	@$(MAKE) --no-print-directory bench-inference WEIGHTS='$(LIVE_WEIGHTS)'

bench-loader: $(BUILD)/bench-loader ## Measure the loader's rates on one core
	@$< $(BUILD)/loader-data

bench-sizes: $(BUILD)/bench-loader ## Compare loading from ten hours and from one (writes 8 GB for a while)
	@$< $(BUILD)/loader-data sizes

bench-locate: $(BUILD)/ambigrad python-env ## Measure the speed and memory of locate on one core
	@$(PYTHON) -B scripts/bench/doa.py $(BUILD)/ambigrad

bench-signal: $(BUILD)/bench-signal ## Measure features and fast convolution on one core
	@$<

bench-upscale: $(BUILD)/ambigrad python-env ## Time upscaling beside the direct form in NumPy
	@AMBIGRAD_PROGRAM=$< PYTHONPATH=scripts $(PYTHON) scripts/bench/upscale.py

evaluate-upscaling: $(BUILD)/ambigrad python-env ## Score the five upscaling methods, and draw the plots of their page
	@AMBIGRAD_PROGRAM=$< PYTHONPATH=scripts $(PYTHON) -m upscaling.evaluate -o docs/images

evaluate-following: $(BUILD)/ambigrad python-env ## Score locate --follow on moving talkers (OPTIONS='--model doa-two', or --separate)
	@AMBIGRAD_PROGRAM=$< PYTHONPATH=scripts $(PYTHON) -B -m following.evaluate $(OPTIONS)

bench-length: $(BUILD)/ambigrad python-env ## Show that memory is flat and time linear in a recording's length
	@$(PYTHON) scripts/bench/length.py $< $(OPTIONS)
