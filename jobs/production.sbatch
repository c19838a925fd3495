#!/usr/bin/env bash
# Runs a job under Slurm until it is done, requeueing itself each time the wall time ends.
#   sbatch production.sbatch [JOB [DIR [further tileworm flags]]]
#SBATCH --job-name=tileworm
#SBATCH --ntasks=216
#SBATCH --time=24:00:00
#SBATCH --mem-per-cpu=2G
#SBATCH --requeue
#SBATCH --open-mode=append

job=${1:-kagome-production}
out=${2:-results/$(basename "$job" .toml)}

# Load your MPI module and activate the environment that holds Tileworm here.

# WALLTIME stays below --time, so that the last checkpoint is written in peace.
${LAUNCHER:-srun} tileworm run "$job" --out "$out" --walltime "${WALLTIME:-23:45:00}" "${@:3}"
code=$?

if [ "$code" -eq 4 ]; then  # stopped and resumable: the same command carries on
  scontrol requeue "$SLURM_JOB_ID"
fi
exit "$code"
