PYTHON ?= python3
BIN := .venv/bin
# One release, since releases lay out some code differently.
CLANG_FORMAT ?= clang-format-19
clang_format = $(if $(shell command -v $(CLANG_FORMAT)),$(CLANG_FORMAT) $(1) core/*/* benchmarks/*.cpp, \
	@echo "Skipping the C++: install $(CLANG_FORMAT)"; [ "$$CI" != true ])
BUILD_INPUTS := pyproject.toml CMakeLists.txt $(wildcard core/*/*)
# One build folder serves the editable install and the wheel, so the core is compiled once.
DEV_BUILD := --no-build-isolation -C build-dir=build/core -C cmake.define.UPDOWN_STRICT=ON
DEV_PIP := MAKEFLAGS= PATH="$(abspath $(BIN)):$$PATH" pip --quiet
BUILD_TOOLS := import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"])

.PHONY: demo test check-wheel lint format reference docs bench sanitize

demo: .venv/installed
	$(BIN)/updown run triangles graph500:13 --nodes 4

test: .venv/installed-dev
	$(MAKE) --jobs=2 --output-sync lint check-wheel
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile

check-wheel: .venv/installed-dev
	rm -rf dist
	$(DEV_PIP) wheel --no-deps --wheel-dir dist . $(DEV_BUILD)
	PYTHON=$(PYTHON) .ci/check-install dist/*.whl

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(call clang_format,--dry-run --Werror)

format: .venv/installed-dev
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format
	$(call clang_format,-i)

reference: .venv/installed-dev
	PYTHONPATH=docs $(BIN)/python -m generators

# tests/test_manual.py builds the site too, so `make test` checks its links.
docs: .venv/installed-dev
	$(BIN)/mkdocs build --strict

bench: .venv/installed
	$(BIN)/python benchmarks/engine.py $(BENCH_OPTIONS)

# Python is not built with a sanitizer, so the runtime is preloaded; this needs Linux and GCC.
# Of the long workloads only stream runs; storm.uds and atomic.uds reach the same code as the others.
SANITIZE_BIN := .venv/sanitize/bin
ENGINE_TESTS := tests/machine tests/isa/test_vectors.py tests/isa/test_automata.py tests/lib tests/apps \
	tests/observe/test_races.py tests/observe/test_waits.py tests/observe/test_bounds.py \
	-k "not (scatter.uds or merge.uds or gossip.uds or polling.uds)"
define run_sanitized
	$(SANITIZE_BIN)/pip install --quiet pytest networkx . \
		--config-settings cmake.define.UPDOWN_SANITIZE=$(1)
	LD_PRELOAD="$$($(CXX) -print-file-name=$(2)) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 TSAN_OPTIONS=halt_on_error=1 OPENBLAS_NUM_THREADS=1 \
		$(SANITIZE_BIN)/pytest --capture=sys --quiet $(ENGINE_TESTS)
endef
COMMA := ,

sanitize: | $(BIN)/pip
	$(PYTHON) -m venv .venv/sanitize
	$(call run_sanitized,address$(COMMA)undefined,libasan.so)
	$(call run_sanitized,thread,libtsan.so)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: $(BUILD_INPUTS) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: $(BUILD_INPUTS) | $(BIN)/pip
	$(DEV_PIP) install cmake ninja $$($(BIN)/python -c '$(BUILD_TOOLS)')
	$(DEV_PIP) install --editable '.[dev]' $(DEV_BUILD)
	touch $@ .venv/installed
