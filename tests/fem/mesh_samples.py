"""One small box, its halves, and the means to write and compare them."""

import numpy as np
import pytest

import bepo
from bepo_fem.mesh_file import read_hexahedra
from meshes.write_meshes import box

_BOX = box((9, 9, 5))
POINTS, CELLS = _BOX.points, _BOX.cells[0].data
WHOLE = POINTS, CELLS


def part(cells):
    used, local = np.unique(cells, return_inverse=True)
    return POINTS[used], local.reshape(cells.shape)


LEFT, RIGHT = part(CELLS[:96]), part(CELLS[96:])


def rows(table, separator=" ", first=None, prefix=""):
    """Lines of text, numbered from `first` if it is given."""
    lines = [separator.join(map(str, row)) for row in np.asarray(table).tolist()]
    if first is not None:
        lines = [f"{number}{separator}{prefix}{line}" for number, line in enumerate(lines, first)]
    return "".join(line + "\n" for line in lines)


def saved(path, content):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def _edges(points, cells):
    """Each cell's edges by their ends, in an order that no numbering changes."""
    ends = [0, 1, 1, 2, 2, 3, 3, 0, 4, 5, 5, 6, 6, 7, 7, 4, 0, 4, 1, 5, 2, 6, 3, 7]
    edges = points.round(4)[cells[:, ends]].reshape(-1, 12, 2, 3).tolist()
    return sorted(sorted(map(sorted, cell)) for cell in edges)


BOX_EDGES = _edges(*WHOLE)


def assert_is_the_box(path):
    points, cells = read_hexahedra(path)
    assert (points.shape, cells.shape) == (POINTS.shape, CELLS.shape)
    assert _edges(points, cells) == BOX_EDGES


def assert_refused(path, *words, error=bepo.InputError):
    with pytest.raises(bepo.InputError) as caught:
        read_hexahedra(path)
    message = str(caught.value)
    assert type(caught.value) is error, message
    assert message.startswith(f"The mesh '{path}' ") and "\n" not in message
    for word in words:
        assert word in message.replace(str(path.parent), "")


def vtu(*pieces, encode=None, attributes="", appended=lambda: ""):
    """Each piece is points and cells, then optionally their type and their ghost flags."""

    def array(name, dtype, values, extra=""):
        values = np.asarray(values, dtype.lower()).ravel()
        rest = encode(values) if encode else f'format="ascii">\n{rows([values])}'
        return f'<DataArray type="{dtype}" Name="{name}" {extra} {rest}</DataArray>\n'

    def piece(points, cells, code=12, ghosts=None):
        flags = "" if ghosts is None else array("vtkGhostType", "UInt8", ghosts)
        return (
            f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}">\n<Points>'
            + array("Points", "Float64", points, 'NumberOfComponents="3"')
            + "</Points>\n<Cells>"
            + array("connectivity", "Int64", cells)
            + array("offsets", "Int32", cells.shape[1] * np.arange(1, len(cells) + 1))
            + array("types", "UInt8", np.full(len(cells), code))
            + f"</Cells>\n<CellData>{flags}</CellData>\n</Piece>\n"
        )

    grid = "".join(piece(*arguments) for arguments in pieces)
    return (
        f'<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="2.2" {attributes}>\n'
        f"<UnstructuredGrid>\n{grid}</UnstructuredGrid>\n{appended()}</VTKFile>\n"
    ).encode("latin-1")


def abaqus_mesh(points, cells, element="C3D8R"):
    return f"*Node\n{rows(points, ', ', 1)}*Element, type={element}\n{rows(cells + 1, ', ', 1)}"


def abaqus_assembly(parts, instances):
    """`parts` are meshes, and `instances` are pairs of a part's index and its data lines."""
    text = "*Heading\n"
    for index, mesh in enumerate(parts):
        text += f"*Part, name=P{index}\n{abaqus_mesh(*mesh)}*End Part\n"
    text += "*Assembly, name=A\n"
    for number, (index, placement) in enumerate(instances):
        text += f"*Instance, name=I{number}, part=p{index}\n{placement}*End Instance\n"
    return text + "*End Assembly\n"


def gmsh(version, blocks, binary=False, parametric=False, order="<"):
    """The box's nodes under sparse numbers. `blocks` are a dimension, a type, a physical group and cells."""

    def numbers(*groups):
        if binary:
            return b"".join(np.array(values, order + dtype).tobytes() for dtype, values in groups)
        return " ".join(str(v) for _, values in groups for v in np.ravel(values).tolist()).encode() + b"\n"

    tags, total = 7 + 3 * np.arange(len(POINTS))[::-1], sum(len(block[3]) for block in blocks)
    entities, next_tag = b"", iter(range(1, total + 1))
    if version == "2.2":
        extra = [("i4", [2, 1]), ("f8", [0.5, 0.5])] if parametric else []
        nodes = b"%d\n" % len(tags)
        nodes += b"".join(numbers(("i4", t), ("f8", p), *extra) for t, p in zip(tags, POINTS, strict=True))
        elements = b"%d\n" % total
        for _, code, group, cells in blocks:
            elements += numbers(("i4", [code, len(cells), 2])) if binary else b""
            for cell in cells:
                elements += numbers(
                    ("i4", [next(next_tag), *([] if binary else [code, 2]), group, 1, *tags[cell]])
                )
    else:
        is_old, points = version == "4", np.c_[POINTS, POINTS] if parametric else POINTS
        span, entity = ([], lambda d: [1, d]) if is_old else ([1, tags.max()], lambda d: [d, 1])
        nodes = numbers(
            ("u8", [1, len(tags), *span]), ("i4", [*entity(3), int(parametric)]), ("u8", len(tags))
        )
        if is_old:
            nodes += b"".join(numbers(("i4", t), ("f8", p)) for t, p in zip(tags, points, strict=True))
        else:
            nodes += numbers(("u8", tags), ("f8", points))
            # The point is in no physical group and the volume is in one, as Mesh.SaveAll allows.
            entities = b"$Entities\n" + numbers(("u8", [1, 0, 0, 1]), ("i4", 1), ("f8", POINTS[0]), ("u8", 0))
            entities += numbers(("i4", 1), ("f8", POINTS[[0, -1]]), ("u8", 1), ("i4", 7), ("u8", 0))
            entities += b"\n$EndEntities\n"
        elements = numbers(("u8", [len(blocks), total, *span]))
        for dimension, code, _, cells in blocks:
            elements += numbers(("i4", [*entity(dimension), code]), ("u8", len(cells)))
            for cell in cells:
                elements += numbers(("i4" if is_old else "u8", [next(next_tag), *tags[cell]]))
    name = b"ParametricNodes" if parametric and version == "2.2" else b"Nodes"
    end = b"\n" if binary else b""
    return (
        f"$MeshFormat\n{version} {int(binary)} 8\n".encode()
        + (numbers(("i4", 1)) + end if binary else b"")
        + b"$EndMeshFormat\n%b$%b\n%b%b$End%b\n" % (entities, name, nodes, end, name)
        + b"$Elements\n%b%b$EndElements\n" % (elements, end)
    )
