"""These quimb networks refuse an exact contraction that the memory cannot hold."""

from typing import Any

from spinmodel.errors import InputError
from spinmodel.machine import available_memory
from tn.network.quimb_network import import_quimb

qtn: Any = import_quimb()


class CheckedNetwork(qtn.TensorNetwork):
    def contract(self, *arguments: Any, **options: Any) -> Any:
        """Contract as quimb does. A call with any argument is left wholly to quimb."""
        if arguments or options or self.num_tensors < 2:
            return super().contract(*arguments, **options)
        # On a patch, taking the tensors in their order beats the path that quimb finds.
        in_order = [(0, last) for last in reversed(range(1, self.num_tensors))]
        in_order[0] = (0, 1)
        trees = self.contraction_tree(in_order), self.contraction_tree()
        tree = min(trees, key=lambda each: each.peak_size())
        needed = 2 * 8 * tree.peak_size()  # a product also holds transposed copies of its factors
        if needed > (available := available_memory()):
            raise InputError(
                f"an exact contraction of this dense network needs about {needed / 1e9:.3g} GB of "
                f"memory, and there are {available / 1e9:.3g} GB; count a torus with tn.tori, and "
                "a patch with contract_patch or approximately with .contract_boundary(max_bond=64)"
            )
        return super().contract(optimize=tree)


class CheckedNetwork2D(CheckedNetwork, qtn.TensorNetwork2D):
    """A patch also has quimb's methods for rows and columns."""
