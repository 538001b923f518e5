"""A MkDocs hook that lets the search work from file:// with no network.

A browser will not start a worker from a file, so the theme's offline plugin fetches a substitute
from a CDN. A worker may be started from a string, though, and this hook has the pages do that.
"""

import json

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_SCRIPT = "assets/javascripts/search-from-file.js"
_REPLACE_WORKER = """\
if (location.protocol === "file:") {
  const search = URL.createObjectURL(new Blob([SOURCE], { type: "text/javascript" }));
  window.Worker = class extends Worker {
    constructor() {
      super(search);
    }
  };
}
"""


def on_config(config: MkDocsConfig) -> None:
    config.extra["polyfills"] = [_SCRIPT]


def on_files(files: Files, config: MkDocsConfig) -> None:
    (worker,) = (
        each for each in files if "workers/search." in each.src_uri and each.is_javascript()
    )
    script = _REPLACE_WORKER.replace("SOURCE", json.dumps(worker.content_string))
    files.append(File.generated(config, _SCRIPT, content=script))
