# Each target makes the environment that it needs in .venv, and rebuilds what has changed.
PYTHON ?= python3
VENV ?= .venv
# For example: make test CONFIG=-Ccmake.define.TERCET_WERROR=ON PYTEST="-k boys"
CONFIG ?=
PYTEST ?=

BIN := $(abspath $(VENV))/bin
PIP := "$(BIN)/python" -m pip install --disable-pip-version-check --quiet
export PATH := $(BIN):$(PATH)

SOURCES := pyproject.toml CMakeLists.txt \
  $(shell find cmake csrc generator python templates -type f -not -path '*/__pycache__/*')
FORMATTED = $(shell find benchmarks csrc examples templates tests -type f \
  \( -name '*.[ch]pp' -o -name '*.[ch]' -o -name '*.cu' -o -name '*.cuh' \) -not -path '*/build/*')

.PHONY: demo test test-full lint samples libint nvcc clean FORCE

demo: $(VENV)/.tercet
	"$(BIN)/tercet" integrals examples/benzene.xyz --basis def2-tzvp --aux def2-universal-jkfit --packed

test: $(VENV)/.tercet $(VENV)/.test $(VENV)/.libint
	"$(BIN)/pytest" -n auto --maxprocesses 8 --dist loadfile $(PYTEST)

test-full: $(VENV)/.tercet $(VENV)/.test $(VENV)/.libint
	"$(BIN)/pytest" -n auto --maxprocesses 8 --dist loadfile -m "not gpu" $(PYTEST)

lint: $(VENV)/.lint
	"$(BIN)/ruff" check
	"$(BIN)/ruff" format --check
	"$(BIN)/mypy"
	@echo clang-format && "$(BIN)/clang-format" --dry-run --Werror $(FORMATTED)

# Rewrites the committed kernels of generated/.
samples: $(VENV)/.test
	"$(BIN)/python" -m tests.generator.samples

# The peer of `tercet bench classes`. On Debian it needs libint2-dev, libeigen3-dev, libboost-dev.
libint: $(VENV)/.tercet $(VENV)/.bench $(VENV)/.libint
	cmake -S benchmarks/libint -B build/libint
	cmake --build build/libint
	cp build/libint/tercet-libint "$(BIN)"

# Without its requirements, since it would hold NumPy back and works with the newer one.
$(VENV)/.libint: $(VENV)/.base
	$(PIP) --no-deps --only-binary :all: libint2 || echo "There is no libint2 wheel for this machine."
	@touch $@

# Puts nvcc into the environment. Its wheels lack the link that a toolkit has for lib64.
nvcc: $(VENV)/.nvcc
	toolkit=$$(echo "$(abspath $(VENV))"/lib/python*/site-packages/nvidia/cu13) && \
	  ln -sfn lib "$$toolkit/lib64" && ln -sf libcudart.so.13 "$$toolkit/lib/libcudart.so" && \
	  printf '#!/bin/sh\nexec "%s/bin/nvcc" "$$@"\n' "$$toolkit" > "$(BIN)/nvcc"
	chmod +x "$(BIN)/nvcc"

clean:
	rm -rf build $(addprefix $(VENV)/.,tercet test lint bench nvcc libint)

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

# The build's own requirements stay in the environment, so that a rebuild can reuse build/.
$(VENV)/.tercet: $(SOURCES) $(VENV)/.config $(VENV)/.base
	@echo "Building Tercet. The first build takes several minutes."
	$(PIP) --no-build-isolation --no-deps --force-reinstall -Cbuild-dir=build/make $(CONFIG) .
	@touch $@

$(VENV)/.config: FORCE | $(VENV)/pyvenv.cfg
	@echo '$(CONFIG)' | cmp -s - $@ || echo '$(CONFIG)' > $@

define LIST_REQUIREMENTS
import sys, tomllib
with open("pyproject.toml", "rb") as file:
    settings = tomllib.load(file)
project = settings["project"]
extras = project["optional-dependencies"]
def expand(lines):
    for line in lines:
        if line.startswith("tercet["):
            for extra in line[7:-1].split(","):
                yield from expand(extras[extra])
        else:
            yield line
base = project["dependencies"] + settings["build-system"]["requires"] + ["cmake", "ninja"]
print(*expand(extras.get(sys.argv[1], base)), sep="\n")
endef
export LIST_REQUIREMENTS

# Installs one extra of pyproject.toml, without building the project for it.
$(VENV)/.test $(VENV)/.lint $(VENV)/.bench $(VENV)/.nvcc: $(VENV)/.base
$(addprefix $(VENV)/.,base test lint bench nvcc): $(VENV)/.%: pyproject.toml | $(VENV)/pyvenv.cfg
	@"$(BIN)/python" -c "$$LIST_REQUIREMENTS" $* > $@.txt
	$(PIP) -r $@.txt
	@touch $@
