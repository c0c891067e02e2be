"""What the study of the throughput measures on one draw."""

from ..model.channel import Seed
from ..model.instance import Instance
from ..solvers.throughput import max_throughput
from ..study.sweeps import checked
from ..study.trials import Row


def throughput(scheme: str, instance: Instance, seed: Seed) -> Row:
    """The most bits per second that fit under the power limit, and the tau that gives them."""
    largest, solution = max_throughput(instance, scheme, seed)
    checked(largest, solution)  # raises an error if any constraint is violated
    return {"bits_per_second": largest.task_bits.sum() / largest.params.block_duration, "tau": solution.tau}
