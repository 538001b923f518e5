"""The UpDown authors' binary graphs: vertex records in NAME_gv.bin, and lists in NAME_nl.bin."""
