# Builds the proofs and svocert-verified in $(BUILD). Needs coq, ocaml-findlib, Zarith and Yojson.
BUILD ?= ../../build/verified
SOURCES := $(wildcard *.v */*.v)
# The sources are copied into one folder, so a module's name is its file's.
COPIES := $(addprefix $(BUILD)/,$(notdir $(SOURCES)))
vpath %.v $(sort $(dir $(SOURCES)))

$(BUILD)/svocert-verified: $(BUILD)/Extract.vo driver.ml assumptions.sh
	sh assumptions.sh $(BUILD)/assumptions.out $(SOURCES)
	cp driver.ml $(BUILD)
	cd $(BUILD) && ocamlfind ocamlopt -O3 -inline 100 -w -a -package zarith,yojson -linkpkg \
		checker.mli checker.ml driver.ml -o svocert-verified

$(BUILD)/%.vo: $(BUILD)/%.v
	cd $(BUILD) && coqc -Q . Svo $*.v

$(BUILD)/%.v: %.v
	@mkdir -p $(BUILD)
	@cp $< $@

$(BUILD)/dependencies: $(COPIES)
	@coqdep -Q $(BUILD) Svo $(COPIES) > $@

.SECONDARY:
.DELETE_ON_ERROR:
include $(BUILD)/dependencies
