# Every table of docs/validation.md. Each target prints one into $(OUT)/NAME.txt, and a table that
# is there is not run again. `make validate` at the top of the repository calls this.
PY ?= .venv/bin/python
OUT ?= reports/validation
DATA = $(or $(BAYESORB_DATA),$(error set BAYESORB_DATA to the folder of real data))
RUN = $(PY) -m runs.validation
LOG = --out $(OUT)/$*.jsonl --data $(DATA)
CALIBRATE = $(PY) -m bayesorb calibrate --out $(OUT)/$*

table.two-observers = $(RUN).inexact_ascents $(LOG) --seeds 4:8
table.one-observer = $(RUN).inexact_ascents $(LOG) --observers 1 --seeds 4:6
table.launches = $(RUN).launches $(LOG) real
table.saturn = $(RUN).launches $(LOG) saturn 1 10
table.rocketpy = $(RUN).launches $(LOG) rocketpy 300 339
table.assumptions = $(RUN).assumptions $(LOG)
table.horizons = $(RUN).horizons $(LOG) --set held-out
table.growth = $(RUN).horizons $(LOG) --set growth
table.burns = $(RUN).horizons $(LOG) --set burns
table.updates = $(RUN).updates $(LOG) --steps 2
table.updates-stated = $(RUN).updates $(LOG) --steps 2 --stated
table.forecasts = $(RUN).forecasts $(LOG) --method laplace
table.operators = $(RUN).operators $(LOG)
table.sparse-optical = $(RUN).sparse_optical $(LOG)
table.seeds = $(RUN).seeds $(DATA)
table.surrogates = $(RUN).surrogates
table.hopeless = $(RUN).hopeless
table.calibration = $(CALIBRATE) two_observer_ascent --replicates 100
table.exact-two = $(CALIBRATE) two_observer_ascent --exact-model
table.exact-one = $(CALIBRATE) one_observer_ascent --exact-model
table.weak-geometry = $(PY) runs/benchmarks/weak_geometry.py
table.constellation = $(RUN).constellation
table.apollo11 = $(RUN).apollo11 $(DATA)/ascent/apollo11
table.satellites = $(RUN).real_satellites $(DATA)
table.injection = $(RUN).injection
table.initial-orbits = $(RUN).initial_orbits 50
table.doppler = $(RUN).doppler_orbits $(LOG) --method laplace
table.minor-planets = $(RUN).minor_planets $(DATA)/asteroids
table.short-arc = $(RUN).short_arc $(DATA)/asteroids/2023DW/observations.obs80
table.few-observations = $(RUN).few_observations $(DATA)/asteroids/precise 20 20
table.long-arcs = $(RUN).precise_minor_planets $(DATA)/asteroids/precise
table.assist = $(RUN).against_assist
table.comet = $(RUN).comet
table.survey = $(RUN).survey $(DATA)/asteroids/precise $(OUT)/$* held
table.lunar-descent = $(RUN).lunar_descent
table.lunar-replicates = $(RUN).lunar_descent 50
table.implied-thrust = $(RUN).implied_thrust $(DATA)/ascent
table.plans = for scene in "ascent 20" "constellation 20" "satellite 8" "rocket 2"; \
	do $(RUN).plans $(LOG) $$scene || exit; done
table.worked-problem = $(PY) runs/builders/two_observer_problem.py
table.operations = $(RUN).operations

TABLES ?= $(sort $(patsubst table.%,%,$(filter table.%,$(.VARIABLES))))

.PHONY: all
all: $(TABLES:%=$(OUT)/%.txt)

$(OUT)/%.txt:
	@mkdir -p $(OUT)
	$(or $(table.$*),$(error there is no table named $*)) > $@.part
	@mv $@.part $@
