"""import-linter keeps the packages in layers. This keeps their modules free of cycles."""

import grimp
import networkx as nx


def test_no_module_imports_itself_through_others():
    graph = grimp.build_graph("updown", exclude_type_checking_imports=True, cache_dir=None)
    imports = nx.DiGraph(
        {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    )
    assert imports.number_of_edges() > 1000
    assert [each for each in nx.strongly_connected_components(imports) if len(each) > 1] == []
