"""The stored results that a report rests on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from hashlib import sha256
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from compare.expect import Expect
from compare.thresholds import FLOAT_NOISE, ROUNDING, WEAKEST_PART
from mc.checkpoint import CHECKPOINT, SAMPLES, read_header, samples_file
from mc.result import Limit, McResult, SampledPoint, SizeResult
from mc.thresholds import FEWEST_BLOCKS
from spinmodel.errors import InputError
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.input.model import Model
from spinmodel.measure import Plane, Wavevector
from spinmodel.resolution import energy_size
from spinmodel.store import read_hdf5, read_json
from spinmodel.structure import Structure
from spinmodel.torus import Size, Torus, normal_form, size_label
from tn.result import PARTIAL, CylinderLimit, TnResult, TorusResult
from tn.tiles.tileset import TileSet


@dataclass(frozen=True)
class Sampled:
    """One Monte Carlo size, and what the tensor network found on the same torus."""

    mc: SizeResult
    torus: Torus
    tn: TorusResult | None
    of_limit: bool = False

    @property
    def label(self) -> str:
        return size_label(self.mc.size)

    @property
    def engine(self) -> str:
        return "limit" if self.of_limit else "mc"

    @property
    def tilings(self) -> int | None:
        return self.tn.tilings if self.tn else None

    @property
    def ground_states(self) -> int | None:
        """This is their exact number on this torus, whether or not the tiles fit it."""
        return self.tilings or (self.tn.ground_states if self.tn else None)


@dataclass(frozen=True)
class Evidence:
    """Either engine may be missing. The HDF5 files add checks; the JSON files suffice."""

    folder: Path
    model: Hamiltonian
    tn: TnResult | None
    mc: McResult | None
    expect: Expect = field(default_factory=Expect)
    baseline: "Evidence | None" = None

    @classmethod
    def read(
        cls,
        folder: Path,
        expect: Expect | None = None,
        baseline: Path | None = None,
        *,
        partial: bool = True,
    ) -> "Evidence":
        """With `partial`, an engine that has not finished gives what it has."""
        tn, mc = read_results(folder)
        if partial and (folder / PARTIAL).exists() and not (tn and tn.contracted):
            tn = read_json(folder / PARTIAL, TnResult)
        if partial and (folder / CHECKPOINT).exists() and not (mc or (folder / SAMPLES).exists()):
            from mc.analysis.stored import partial_result

            mc = partial_result(folder)
        results = [result for result in (tn, mc) if result]
        if not results:
            raise InputError(f"{folder} holds no tn.json or mc.json; run a job into it first")
        model = results[0].model
        if not model.same_physics(results[-1].model):
            raise InputError(
                f"{folder}: tn.json and mc.json are of different models "
                f"({difference(model, results[-1].model)}); move one of them away"
            )
        old = cls.read_baseline(baseline, model) if baseline else None
        return cls(folder, model.compiled, tn, mc, expect or Expect(), old)

    @classmethod
    def read_baseline(cls, folder: Path, model: Model) -> "Evidence":
        old = cls.read(folder, partial=False)
        if not model.same_physics(old.typed_model):
            raise InputError(
                f"the baseline {folder} is of another model "
                f"({difference(model, old.typed_model)}); give a baseline with the same [model]"
            )
        return old

    @property
    def typed_model(self) -> Model:
        """This is the model as it stands in the results."""
        return next(result.model for result in (self.tn, self.mc) if result)

    @property
    def ground_state(self) -> bool:
        """This says whether the ground state is judged: either engine or a claim asked for it."""
        asked = (result.measure.ground_state for result in (self.tn, self.mc) if result)
        return any(asked) or self.expect.has_claims

    @property
    def partial(self) -> bool:
        return any(result.partial for result in (self.tn, self.mc) if result)

    def require_matching_archives(self) -> None:
        """Raise `InputError` if an HDF5 file is of another run than its JSON file."""
        matches = {}
        if self.tn and self.tile_set:
            ours = self.tn.cluster, self.model.states
            matches["tn"] = (self.tile_set.sites, self.tile_set.states) == ours
        if self.mc and self.has_samples:
            header = read_header(samples_file(self.folder))
            matches["mc"] = header.model.compiled.same_physics(self.model) and (
                header.settings == self.mc.settings
            )
        for name, same in matches.items():
            if not same:
                raise InputError(
                    f"{self.folder / name}.h5 is of another run than {name}.json; repeat "
                    f"`tileworm {name}`, or move one of them away"
                )

    @property
    def digest(self) -> str:
        """Of the results and the claims, by which a report knows whether it is still theirs."""
        content = self.expect.model_dump_json(exclude_defaults=True).encode()
        for path in (self.folder / "tn.json", self.folder / "mc.json"):
            content += path.read_bytes() if path.exists() else b""
        for result in (self.tn, self.mc):
            content += result.model_dump_json().encode() if result and result.partial else b""
        return sha256(content).hexdigest()

    def sizes(self) -> Iterator[Sampled]:
        """Yield the tori of `mc.sizes`, without those whose samples violate a constraint."""
        return (size for size in self.listed_sizes() if self.is_allowed(size.mc))

    def is_allowed(self, result: SizeResult) -> bool:
        least = self.tn.energy.constraint_energy if self.tn else None
        return least is None or result.constraint_energy == float(Fraction(least))

    def listed_sizes(self) -> Iterator[Sampled]:
        counted = {normal_form(t.size): t for t in self.tn.tori} if self.tn else {}
        for result in self.mc.sizes if self.mc else ():
            torus = Torus.of(self.model, result.size)
            yield Sampled(result, torus, counted.get(normal_form(result.size)))

    @property
    def wavevectors(self) -> tuple[Wavevector, ...]:
        """The sampler was asked for S(q) at these."""
        return self.mc.measure.wavevectors if self.mc else ()

    @property
    def plane(self) -> Plane | None:
        """The sampler was asked for a solid's map of S(q) over this plane."""
        return self.mc.measure.plane if self.mc else None

    @property
    def limit(self) -> Limit | None:
        return self.mc.limit if self.mc else None

    def limit_sizes(self) -> Iterator[Sampled]:
        """These large tori answer for the limit alone, so their own doubts spoil no verdict."""
        for result in filter(self.is_allowed, self.limit.sizes if self.limit else ()):
            yield Sampled(result, Torus.of(self.model, result.size), None, of_limit=True)

    def all_sizes(self) -> list[Sampled]:
        """List every torus once; of one that was sampled twice, `mc.h5` gives the ordinary runs."""
        tori = {normal_form(size.mc.size): size for size in self.sizes()}
        for size in self.limit_sizes():
            tori.setdefault(normal_form(size.mc.size), size)
        return list(tori.values())

    @property
    def limit_degrees_of_freedom(self) -> int | None:
        """The sampler trusts no error that has fewer than `FEWEST_BLOCKS` blocks."""
        blocks = (max(size.mc.blocks, FEWEST_BLOCKS) for size in self.limit_sizes())
        return min((count - 1 for count in blocks), default=None)

    @property
    def cylinder_limits(self) -> tuple[CylinderLimit, ...]:
        return self.tn.cylinder_limits if self.tn else ()

    def reaches_bound(self, result: SizeResult) -> bool:
        lower = self.lower
        return lower is not None and abs(result.lowest_energy - lower) <= self.energy_slack

    @property
    def certified(self) -> bool:
        return self.tn is not None and self.tn.energy.certified

    @property
    def lower(self) -> Fraction | None:
        return Fraction(self.tn.energy.lower) if self.tn else None

    @cached_property
    def energy_slack(self) -> float:
        """Within which two energies per site are the same number."""
        tolerance = self.tn.energy.tolerance if self.tn else 0.0
        weakest = float(min((t.finest_step for t in self.model.finite.cell_terms), default=1))
        whole = energy_size(self.model)
        rounding = min(ROUNDING * whole, WEAKEST_PART * weakest)
        return max(rounding, FLOAT_NOISE * whole) + tolerance

    @cached_property
    def tile_set(self) -> TileSet | None:
        path = self.folder / "tn.h5"
        return TileSet.from_tree(read_hdf5(path, "tiles")) if self.tn and path.exists() else None

    @property
    def has_samples(self) -> bool:
        return self.mc is not None and (self.mc.partial or (self.folder / SAMPLES).exists())

    @cached_property
    def ground_states(self) -> dict[Size, NDArray[np.uint8]]:
        """The lowest states sampled, by size. Needs `has_samples`."""
        from mc.analysis.stored import ground_states

        return {size.mc.size: ground_states(self.folder, size.mc.size) for size in self.all_sizes()}

    def sampled_at(self, result: SizeResult, temperatures: Sequence[float]) -> list[SampledPoint]:
        """The samples reweighted onto `temperatures`; without mc.h5, those on the ladder."""
        if not self.has_samples:
            return [point for point in result.thermal if point.T in temperatures]
        known = self._reweighted.setdefault(result.size, {})
        if missing := set(temperatures) - set(known):
            from mc.analysis.stored import reweighted

            # Reading the samples costs more than a temperature, so the plane's are done at once.
            missing |= {point.T for point in self.tn.thermal} - set(known) if self.tn else set()
            known |= {p.T: p for p in reweighted(self.folder, result.size, sorted(missing))}
        return [known[T] for T in temperatures]

    def sampled_structure(self, result: SizeResult, T: float) -> Structure | None:
        """Return a torus's two-point function at T = 0, on a rung, or where the plane has a map."""
        stored = (p.structure for p in result.thermal if p.structure and p.T == T)
        if (found := next(stored, None) if T else result.structure) or not T:
            return found
        mapped = (
            [p.T for p in self.tn.thermal if p.structure and p.structure.map] if self.tn else []
        )
        if not (result.structure and self.has_samples and T in mapped):
            return None
        if result.size not in self._resampled:
            from mc.analysis.stored import structures

            each = structures(self.folder, result.size, self.sampled_at(result, mapped))
            self._resampled[result.size] = dict(zip(mapped, each, strict=True))
        return self._resampled[result.size][T]

    @cached_property
    def _reweighted(self) -> dict[Size, dict[float, SampledPoint]]:
        return {}

    @cached_property
    def _resampled(self) -> dict[Size, dict[float, Structure]]:
        return {}


def difference(model: Model, stored: Model) -> str:
    """Name the keys in which two models of different physics differ."""
    changed = [key for key, value in model if key != "lattice" and value != getattr(stored, key)]
    if model.lattice.compiled.coordinates != stored.lattice.compiled.coordinates:
        changed.insert(0, "lattice")
    if not changed:
        return "the digits of model.lattice gave other shells when it was stored"
    return ", ".join(f"model.{key} differs" for key in changed)


def read_results(folder: Path) -> tuple[TnResult | None, McResult | None]:
    tn, mc = folder / "tn.json", folder / "mc.json"
    return (
        read_json(tn, TnResult) if tn.exists() else None,
        read_json(mc, McResult) if mc.exists() else None,
    )
