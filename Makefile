# PsychoPy needs Python 3.11 or 3.12. The system's own comes first, if it can make a venv: it is an optimised
# build, which pyenv's is not, and a service that runs on it outlasts the tidying of other versions.
# PYTHON is empty where none fits, as on Debian 13. Then uv brings one.
SYSTEM_PYTHON = $(shell /usr/bin/python3 -c 'import ensurepip' 2>/dev/null && echo /usr/bin/python3)
PYTHON ?= $(shell for p in $(SYSTEM_PYTHON) python3 python3.12 python3.11; do \
	$$p -c 'import sys; sys.exit(sys.version_info[:2] not in ((3, 11), (3, 12)))' 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
# The install compiles nothing, to be quick. Without a cache, each process would compile SciPy and PsychoPy anew.
unexport PYTHONDONTWRITEBYTECODE
RUN_PACKAGES := libgl1 libglu1-mesa libgl1-mesa-dri fontconfig fonts-dejavu-core espeak-ng alsa-utils
TEST_PACKAGES := $(RUN_PACKAGES) fonts-noto-core fonts-wqy-microhei xvfb xauth xdotool chromium-headless-shell mosquitto dovecot-imapd openssl pulseaudio dbus-daemon git
WINDOWS_PACKAGES := wine wine64 binutils xvfb libgl1 libgl1-mesa-dri fonts-dejavu-core

# Installs those of the Debian packages $(1) that are missing. Other systems bring their own.
define debian
@command -v apt-get >/dev/null || exit 0; \
missing=$$(for p in $(1); do dpkg-query -W -f '$${Status}' $$p 2>/dev/null | grep -q 'ok installed' || echo $$p; done); \
[ -n "$$missing" ] || exit 0; \
echo "Installing with apt-get:" $$missing; \
sudo=$$([ "$$(id -u)" = 0 ] || echo sudo); \
$$sudo apt-get update -qq && \
$$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $$missing >/dev/null
endef

.PHONY: setup demo install quick test test-windows test-packages ntfy lint bytecode

EXTRAS ?= voice,predict

setup: install
	@echo "Installing into .venv: the extras $(EXTRAS)"
	$(BIN)/pip install --quiet --no-compile --prefer-binary --disable-pip-version-check -e '.[$(EXTRAS)]'
	$(BIN)/blinkspeak setup

demo: install
	$(BIN)/blinkspeak demo

install: .venv/.installed
	-$(call debian,$(RUN_PACKAGES))

quick: .venv/.installed-quick lint
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto -m 'not (live or extras or slow)'

# The steps that use one core each run in pairs.
test: | $(BIN)/pip
	@$(MAKE) --no-print-directory -j2 .venv/.installed-test test-packages ntfy
	@$(MAKE) --no-print-directory -j2 lint bytecode
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 8 --dist loadgroup --no-loadscope-reorder

# A Windows build of Python under Wine. It is slow and large, and so no part of `test`. See docs/systems.md.
test-windows:
	$(call debian,$(WINDOWS_PACKAGES) python3-venv)
	$(or $(PYTHON),python3) tests/windows/wine.py $(CHECKS)

test-packages:
	$(call debian,$(TEST_PACKAGES))

# ntfy's server, from conda-forge, since Debian 12 has none. Where it cannot be had, its tests are skipped.
CONDA = $(firstword $(foreach program,micromamba mamba conda,$(shell command -v $(program))))
ntfy: | $(BIN)/pip
	@test -x .venv/ntfy/bin/ntfy || \
	$(if $(CONDA),$(CONDA) create --quiet --yes --prefix '$(CURDIR)/.venv/ntfy' --override-channels -c conda-forge 'ntfy>=2.16',false) || \
	echo "ntfy's server was not installed, which takes micromamba or conda. Its tests will be skipped."

lint: .venv/.installed-quick
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Loads what the tests load, once. On a new install, all eight workers would otherwise compile it together.
bytecode: .venv/.installed-test
	$(BIN)/pytest --collect-only -qq >/dev/null
	$(BIN)/python -c 'import keras, assist.session.launch' 2>/dev/null
	$(BIN)/python -c 'from transformers import AutoModelForCausalLM, AutoTokenizer, GPT2LMHeadModel'

# Debian parts a Python's venv module from it, so that may have to be installed first.
define venv
$(call debian,$(shell $(1) -c 'import ensurepip' 2>/dev/null || echo $(notdir $(1))-venv))
$(1) -m venv $(2)
endef

ifneq ($(PYTHON),)
$(BIN)/pip:
	$(call venv,$(PYTHON),.venv)
else
$(BIN)/pip: | .uv/bin/uv
	@echo "PsychoPy needs Python 3.11 or 3.12, and this computer has neither. uv is fetching 3.11."
	.uv/bin/uv venv --quiet --seed --allow-existing --python 3.11 .venv || \
	{ echo "Check the network and try again. Or install Python 3.11 yourself, and add PYTHON=/path/to/it."; false; }
endif

.uv/bin/uv:
	$(call venv,python3,.uv)
	.uv/bin/pip install --quiet --disable-pip-version-check uv

.venv/.installed: pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv: Blinkspeak, with PsychoPy, MNE, pylsl and the rest of pyproject.toml"
	$(BIN)/pip install --quiet --no-compile --prefer-binary --disable-pip-version-check -e .
	@touch $@

.venv/.installed-quick: pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv: Blinkspeak, pytest and the linters"
	$(BIN)/pip install --quiet --no-compile --prefer-binary --disable-pip-version-check -e '.[quick]'
	@touch $@ .venv/.installed

.venv/.installed-test: pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv: Blinkspeak, its extras (TensorFlow, YASA, PyTorch, Piper), and the test tools"
	$(BIN)/pip install --quiet --no-compile --prefer-binary --disable-pip-version-check -e '.[test]'
	@touch $@ .venv/.installed .venv/.installed-quick
