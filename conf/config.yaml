# The defaults of rtes-run and of the Python functions. `rtes-run --help` shows the comment beside each key.
# A null is filled in from the model or from other keys: `rtes-run --cfg job --resolve` shows with what.
defaults:
  - _self_
  - model: double_well
  - study: convergence
  - scheme: auto
  - taming: auto
  - executor: threads
  - plot: screen
  - experiment: null

runs: 1900           # the number of paths; for a network, 32 runs of all its units
seed: 0              # of their noise
sampling: null       # random or sobol; random by default, and an estimate chooses
levels: null         # such as 8..17 or [8,10,12]; the model's by default
base_steps: 1        # a level has base_steps * 2^level steps
norms: [1, 2, 3, 4]  # the p of each L^p error
reference:
  level: null        # the grid that errors are measured against
  scheme: null       # its scheme; the run's own by default
  taming: null       # its taming, whose parameters are set as in reference.scale
  exact: false       # true measures against the model's closed form
figures: all         # or summary, for none in a sweep's jobs, or none; rtes-plot draws them later
label: null          # the job's name in legends and tables; its method's by default
threads: null        # all the cores that the process may use, by default
out: null            # the result's folder; a new one under outputs/ by default

hydra:
  run: {dir: ""}     # empty for a new folder under outputs/, named by the time and the job
  sweep: {dir: "", subdir: ""}  # an empty subdir is the job's number
  job: {name: ""}    # empty for the name of the experiment or the model
  mode: null
  output_subdir: .hydra
