# Each job starts the Python that runs Snakemake, because the stamps of its results hold the
# versions of that environment (see environment.yml in the repository). So under
# `--software-deployment-method conda` a job needs nothing more than the tools of its shell line.
channels:
  - conda-forge
dependencies:
  - coreutils
