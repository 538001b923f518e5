"""Files of records, and the graphs made of them: what ingest, match, gnn and multihop share.

    file = open_records(source, schema)                     # files.py
    run_application(..., defines=parsing.defines(file))     # The program includes the headers.
    records = parsing.parse(machine, file)                  # Phase one: parse.udwh
    built = building.build(machine, records, file=file)     # Phase two: build.udwh
    expected = read_on_host(file)                           # reference.py, for checks

record.udwh and graph.udwh have the layouts, `edges_of` and `insert_record`; layout.py mirrors them.
"""
