"""Files of records on the lanes: parsing them, and building their graph.

    file = open_records(source, schema)                     # updown.records
    compile(..., defines=parsing.defines(file))             # The program includes the headers.
    records = parsing.parse(machine, file)                  # Phase one: parse.udwh
    built = building.build(machine, records, file=file)     # Phase two: build.udwh
    expected = read_on_host(file)                           # updown.records, for checks

record.udwh and graph.udwh have the layouts, `edges_of` and `insert_record`.
"""
