"""The generated pages, and the function that gives the text of each."""

from generators import instructions, library_api, options, python_api, settings, statistics_list

PAGES = {
    "instructions.md": instructions.page,
    "library-api.md": library_api.page,
    "options.md": options.page,
    "python-api.md": python_api.page,
    "settings.md": settings.page,
    "statistics-list.md": statistics_list.page,
}
