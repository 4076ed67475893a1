# Each job of a study becomes a Slurm job, with the threads, memory and time that its rule asks for.
executor: slurm
jobs: 50
# Works with or without an accounting database, as long as MinJobAge is 120 s or more.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5
# A shared file system may be slow to show a job's files.
latency-wait: 60
rerun-incomplete: true
