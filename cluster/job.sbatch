#!/bin/bash
# A Slurm job that stops before its time limit and queues itself again. See docs/cluster.md.
#     sbatch cluster/job.sbatch plate.toml --max-dofs 5e6
#     sbatch cluster/job.sbatch sweep plate.toml --vary a=100:200:1001
# Submit it where `c0ipg` is on the PATH. Options before the script's name override these:
#SBATCH --job-name=c0ipg --ntasks=32 --mem-per-cpu=2G --time=04:00:00
#SBATCH --requeue --open-mode=append --signal=TERM@300

out=results/job-$SLURM_JOB_ID # a requeued job keeps its id
interrupted=$((128 + 15))     # the exit status after SIGTERM

command=solve
if [ "${1:-}" = solve ] || [ "${1:-}" = sweep ]; then command=$1 && shift; fi

# A checksum of the names of all checkpoints, and of all runs that have ended.
progress() {
    {
        find "$out" -name 'level-*.json'
        grep -rlE --include=result.json '^  "status": "(converged|max_|precision_)' "$out"
    } 2>/dev/null | sort | cksum
}

# With a plugin that its MPI does not speak, srun would start copies that each work alone.
if [ -n "${SLURM_MPI_TYPE:-}" ]; then
    launcher=(srun --mpi="$SLURM_MPI_TYPE")
elif [[ $(c0ipg --version) != *"Open MPI"* ]]; then
    launcher=(srun --mpi=pmi2)
elif [[ $(srun --mpi=list 2>&1) == *pmix* ]]; then
    launcher=(srun --mpi=pmix)
else
    echo "this Slurm has no pmix plugin, so mpirun starts the run and it will not requeue" >&2
    launcher=(mpirun)
fi

before=$(progress)
"${launcher[@]}" c0ipg "$command" "$@" --out "$out" --resume --no-plots
status=$?

# Only this attempt's own status and progress count, or the job could come back for ever.
if [ "$status" = "$interrupted" ]; then
    if [ "$(progress)" != "$before" ]; then
        exec scontrol requeue "$SLURM_JOB_ID"
    fi
    echo "not requeued: no level was finished in the time allowed" >&2
fi
exit "$status"
