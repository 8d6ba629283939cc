"""Readers of mesh files. Each returns all the hexahedra that the file's own tool shows, or raises a `Fault`.

meshio's readers are used where a guard makes them safe. The formats of which they lose pieces, placements
or node numbers are parsed here.
"""
