"""Which reader a file's name calls for."""

import re
from collections.abc import Callable
from pathlib import Path

from bepo_fem.formats import abaqus, gmsh, guarded, hdf5, kratos, nastran, tecplot, vtk_legacy, vtk_xml, xdmf
from bepo_fem.formats.faults import Fault, excerpt
from bepo_fem.formats.hexahedra import Hexahedra
from bepo_fem.formats.source import read_bytes

Reader = Callable[[Path], Hexahedra]


def _read_msh(path: Path) -> Hexahedra:
    return guarded.read_fluent(path) if re.match(rb"\s*\(", read_bytes(path)) else gmsh.read_gmsh(path)


def _read_dat(path: Path) -> Hexahedra:
    is_nastran = re.search(rb"(?im)^[ \t]*(?:BEGIN +BULK|GRID[ \t,*])", read_bytes(path))
    return nastran.read_nastran(path) if is_nastran else tecplot.read_tecplot(path)


READERS: dict[str | tuple[str, ...], Reader] = {
    ".vtu": vtk_xml.read_vtu,
    ".pvtu": vtk_xml.read_pvtu,
    ".vtk": vtk_legacy.read_vtk,
    ".msh": _read_msh,
    ".inp": abaqus.read_abaqus,
    (".bdf", ".fem", ".nas"): nastran.read_nastran,
    (".xdmf", ".xmf"): xdmf.read_xdmf,
    ".med": hdf5.read_med,
    ".h5m": hdf5.read_h5m,
    ".hmf": hdf5.read_hmf,
    ".mdpa": kratos.read_mdpa,
    ".tec": tecplot.read_tecplot,
    ".dat": _read_dat,
    ".avs": guarded.read_avs,
    (".e", ".exo", ".ex2"): guarded.read_exodus,
    ".f3grid": guarded.read_flac3d,
    ".mesh": guarded.read_medit,
    ".meshb": guarded.read_binary_medit,
    (".vol", ".vol.gz"): guarded.read_netgen,
    (".post", ".dato", ".post.gz", ".dato.gz"): guarded.read_permas,
    ".su2": guarded.read_su2,
    ".ugrid": guarded.read_ugrid,
}
WITHOUT_HEXAHEDRA = (".obj", ".off", ".ply", ".stl", ".svg", ".wkt", ".ele", ".node")


def reader_for(path: Path) -> Reader:
    """The reader for a file's ending, in any case."""
    name = path.name.lower()
    for endings, reader in READERS.items():
        if name.endswith(endings):
            return reader
    if name.endswith(WITHOUT_HEXAHEDRA):
        raise Fault(f"has no hexahedra: a {path.suffix} file holds only surfaces or tetrahedra")
    ending = f"the ending '{excerpt(path.suffix)}'" if path.suffix else "no ending"
    raise Fault(f"has {ending}, which names no format that bepo reads; export it as .vtu, .msh or .inp")
