"""Solving on many ranks."""

from solver.cluster.advice import cluster_command, slurm_script
from solver.cluster.launcher import launched_as
from solver.cluster.running import TeamResult, run_on_team
from solver.cluster.team import JobFailed, Team

__all__ = [
    "JobFailed",
    "Team",
    "TeamResult",
    "cluster_command",
    "launched_as",
    "run_on_team",
    "slurm_script",
]
