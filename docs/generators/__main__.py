from generators.markdown import REFERENCE
from generators.pages import PAGES
from updown.files import write_atomically

for name, write in PAGES.items():
    write_atomically(REFERENCE / name, write().encode())
