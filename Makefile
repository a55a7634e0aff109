PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install demo test test-lowest test-wheel lint

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/filmscope demo

# The tests start hundreds of processes, which load compiled files sooner. A file's tests share their fixtures.
# They fill the cores already, so NumPy's own threads would only get in their way.
test: install
	$(BIN)/python -m compileall -q filmscope kernels
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist loadfile

# The tests, in a throwaway environment that holds each dependency at its lower bound.
test-lowest:
	set -e; work=$$(mktemp -d); trap 'rm -rf "$$work"' EXIT; \
	sed -n '/^dependencies/,/^]/s/.*"\(.*\)>=\(.*\)".*/\1==\2/p' pyproject.toml >"$$work/lowest.txt"; \
	$(PYTHON) -m venv "$$work/env"; \
	"$$work/env/bin/pip" install --quiet --constraint "$$work/lowest.txt" --editable ".[dev]"; \
	NUMBA_CACHE_DIR="$$work/kernels" "$$work/env/bin/pytest" --quiet $(TESTS)

# The wheel, as a user gets it. It is built from a source archive, so that nothing in an old build/ gets in.
test-wheel: install
	set -e; work=$$(mktemp -d); trap 'rm -rf "$$work"' EXIT; \
	$(BIN)/python -m build --outdir "$$work" . >"$$work/build.log" 2>&1 || { cat "$$work/build.log"; exit 1; }; \
	$(BIN)/python -m venv "$$work/env"; \
	cd "$$work"; \
	env/bin/pip install --quiet ./*.whl; \
	ls env/lib/*/site-packages/filmscope/py.typed env/lib/*/site-packages/filmscope_kernels/py.typed; \
	env/bin/filmscope demo; \
	env/bin/filmscope reduce rotameter --example >/dev/null; \
	env/bin/filmscope reduce rotameter rotameter.toml -o results

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
