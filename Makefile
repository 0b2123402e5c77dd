# Every target first installs what it lacks. R packages that are not on the machine, and carlo
# itself, go into .rlib.
export R_LIBS := $(CURDIR)/.rlib$(if $(R_LIBS),:$(R_LIBS))
export JOBS ?= 2
# Reference models for the tests and benchmarks, which skip them when there are none.
export CARLO_POSTERIORS ?= $(firstword $(wildcard $(abspath ..)/*/posteriors))
export CARLO_STAN_CACHE ?= $(CURDIR)/.rlib/.stan

.PHONY: example test current bench bench-current growth coverage portable sanitize
.PHONY: install figure document format lint stale check clean

example: install
	Rscript inst/examples/first-run.R

test: install
	@sh tools/setup.sh test
	Rscript tools/test.R $(if $(ONLY),'$(ONLY)')

current:
	sh tools/current.sh make -k $(if $(ONLY),test ONLY='$(ONLY)',example test check)

bench-current:
	sh tools/current.sh make bench ONLY='$(ONLY)'

bench: install
	@sh tools/setup.sh bench
	Rscript inst/bench/run.R $(ONLY)

growth: install
	@sh tools/setup.sh test
	Rscript inst/bench/growth.R

coverage: install
	for topic in $(or $(ONLY),chains weighted bridge estimates modes nuts maps textbook filter); do \
	  Rscript inst/bench/coverage-$$topic.R || exit; done

portable:
	@sh tools/setup.sh portable
	sh tools/portable.sh

sanitize:
	@sh tools/setup.sh test
	sh tools/sanitize.sh $(if $(ONLY),'$(ONLY)')

install:
	@sh tools/setup.sh build
	R_MAKEVARS_USER=$(CURDIR)/tools/incremental.mk MAKEFLAGS="-s -k -j$(JOBS)" \
	  R CMD INSTALL --library=.rlib .

figure: install
	Rscript tools/readme-figure.R

document:
	@sh tools/setup.sh develop
	Rscript tools/generate.R

stale:
	@sh tools/setup.sh develop
	Rscript tools/generate.R --check

format:
	@sh tools/setup.sh develop
	sh tools/lint.sh --fix

lint: install
	@sh tools/setup.sh develop
	sh tools/lint.sh

check:
	@sh tools/setup.sh check
	sh tools/check.sh

clean:
	find src \( -name '*.o' -o -name '*.d' -o -name '*.so' \) -delete
	rm -rf .rlib/carlo src/Makevars
