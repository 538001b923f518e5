"""The triangles at each edge, which k-truss and diamond count both start from."""
