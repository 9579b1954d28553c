#!/bin/sh
# `fidgate solve` inside one allocation: a worker per task, and an end before the job's.
# The config's launcher is ["srun", "--ntasks=1", "--exact"], which makes each call a step.
#
#   sbatch --ntasks=16 solve.sbatch config.json
#
#SBATCH --time=8:00:00
left=$(squeue --noheader --job "$SLURM_JOB_ID" --format=%L)
exec fidgate solve "$@" --workers "$SLURM_NTASKS" --time "$left"
